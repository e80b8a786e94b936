"""What a plugin's command needs to behave like gaitprint's own. Cheap to import.

A command raises a `GaitprintError` to fail: the command line prints it as one line and sets the
exit status. Results go to standard output; progress and warnings go to standard error.
"""

from gaitprint.commands._invocation import open_service
from gaitprint.commands._options import GalleryOption, JsonOption, with_read_options
from gaitprint.commands._output import print_json, print_table, print_text, progress, warn
from gaitprint.commands._reading import naming, read_recording, read_walk

__all__ = [
    "GalleryOption",
    "JsonOption",
    "naming",
    "open_service",
    "print_json",
    "print_table",
    "print_text",
    "progress",
    "read_recording",
    "read_walk",
    "warn",
    "with_read_options",
]
