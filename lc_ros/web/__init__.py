"""The live page: a server, what it tells the browser, and in static/ the page itself."""
