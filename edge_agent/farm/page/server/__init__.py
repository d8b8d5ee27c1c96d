"""The live page: a Flask application that shows the page, and takes entries from those who have signed in."""
