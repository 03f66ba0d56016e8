"""Results as people read them: a page, pictures and a spreadsheet. Nothing here computes a result anew."""
