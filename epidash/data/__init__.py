"""Files in and out: case data, crowds and exports."""
