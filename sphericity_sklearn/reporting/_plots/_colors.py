"""The colours of the plots."""

#: Okabe and Ito's colours, which stay distinct under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLORS[:2]
DARK_GREY, LIGHT_GREY = "#555555", "#BBBBBB"
