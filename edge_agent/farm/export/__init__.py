"""The plan and the maps as plain CSV and GeoJSON, for spreadsheets and GIS. Neither is any control panel's format."""
