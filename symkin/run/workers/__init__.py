"""Sharing an ensemble out in blocks, to threads or to an executor's workers."""
