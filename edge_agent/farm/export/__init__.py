"""The plan, the maps and the season's water, for spreadsheets and GIS. No format here is a control panel's own."""
