"""What this computer offers: cores, memory and disk, and files that survive a kill."""
