"""The figures behind the built-in populations and contact matrices."""

# Thousands of households of up to six people. Row: people aged 0-19; column: people aged 20+.
# Office for National Statistics, 2011 census, under the Open Government Licence.
_ENGLAND_WALES_2011 = (
    (0.0, 7026.2, 7082.3, 1365.2, 437.9, 100.6, 33.6),
    (41.1, 890.2, 1743.5, 395.3, 117.4, 33.2),
    (25.6, 526.6, 2004.3, 167.7, 57.9),
    (6.3, 192.0, 639.1, 59.8),
    (1.6, 59.8, 183.0),
    (0.7, 18.9),
    (0.3,),
)

POPULATIONS = {
    "england-wales-2011": (
        ("children", "adults"),
        {
            (children, adults): thousands
            for children, row in enumerate(_ENGLAND_WALES_2011)
            for adults, thousands in enumerate(row)
        },
    )
}

# Daily contacts at home and outside, aggregated from Prem, Cook and Jit (2017).
MIXINGS = {
    "uk": (
        ("children", "adults"),
        ((1.785350, 1.516679), (0.869561, 1.144414)),
        ((4.965390, 2.665371), (0.879798, 6.536219)),
    )
}
