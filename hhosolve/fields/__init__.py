"""The fields of a result. The deck, the evaluation, the writer and the report all read the one table in `table`."""
