"""From files or a Dask DataFrame to a clean graph in shards. `table.py` joins the steps."""
