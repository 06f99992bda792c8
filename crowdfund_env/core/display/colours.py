"""The colours of frames and charts."""

BLUE, ORANGE, GREY = "#0072b2", "#e69f00", "#8a939b"
