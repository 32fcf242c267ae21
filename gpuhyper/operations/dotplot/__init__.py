"""This operation compares sequences cell by cell in a dot matrix."""
