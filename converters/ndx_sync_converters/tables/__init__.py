"""Tables as people save them: CSV, TSV or xlsx, in any encoding, with titles, blank rows and decimal commas."""
