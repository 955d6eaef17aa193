"""The application: where the numbers of `analysis` meet the record of `sessions`."""

from studyapp.siblings import claim_siblings
from studyapp.system.runtime import offer_cpp_runtime

__version__ = "0.1.0"

claim_siblings()
offer_cpp_runtime()
