"""One file an extraction method, and the pipeline that picks among them."""
