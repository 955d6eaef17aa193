"""Files that ship with the application. `studyapp.resources` finds them."""
