"""What results, summaries and solutions share: their settings, labels, files and figures."""
