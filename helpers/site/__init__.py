"""Turn the notebooks into the website, or into a copy for students."""

from helpers.site.build import build_book
from helpers.site.execute import BuildError
from helpers.site.student import write_student_copy

__all__ = ["BuildError", "build_book", "write_student_copy"]
