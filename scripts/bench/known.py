"""The graphs of each benchmark, and what has been published about them. docs/benchmarks.md gives the sources."""


def _table(text: str) -> dict[str, str]:
    return dict(entry.split("=") for entry in text.split())


# The value, and the seconds of ADAL and of SDPNAL+ on Battista and De Santis's machine, if under an hour.
PAPER = {
    "clq": _table("""
    DSJC1000.5=31.67/41.60/34.32 C500.9=83.58/30.55/8.32 brock800_1=41.87/24.31/11.67 brock800_3=41.88/24.52/13.02
    p_hat300-2=26.71/211.40/161.90 p_hat500-2=38.56/580.86/537.38 p_hat700-2=48.44/1161.67/295.99
    p_hat1000-2=54.84/1815.65/697.11 p_hat1500-2=76.46// p_hat1500-3=113.65/3014.42/879.45 keller4=13.47/3.35/1.46
    sanr400_0.5=20.18/6.60/3.80 sanr400_0.7=33.97/7.21/4.05 hamming8-4=16.00/2.62/1.13 hamming10-4=42.67/97.36/31.77
    """),
    "col": _table("""
    DSJC125.1=4.14/69.01/22.88 DSJR500.1c=83.75//1231.74 inithx.i.3=31.00/341.12/13.64 mulsol.i.1=49.00/18.89/3.48
    school1=14.00/14.74/65.03 myciel7=2.82/7.35/7.60 mug100_1=3.00/19.59/84.51 mug100_25=3.00/26.20/84.97
    ash608GPIA=3.33/265.72/41.34 ash958GPIA=3.33/529.68/124.35 1-Insertions_6=2.31/337.22/100.65
    2-Insertions_5=2.16/544.91/109.90 3-Insertions_4=2.09/125.48/29.79 4-Insertions_4=2.06/563.58/130.23
    2-FullIns_5=4.08/2670.31/184.26 5-FullIns_4=7.01//207.83 wap03a=40.00/1594.69/2668.31 wap07a=40.00/309.93/426.97
    """),
}

LARGEST_CLIQUES = _table("""
    C125.9=34 C250.9=44 C500.9=57 DSJC1000.5=15 DSJC500.5=13 MANN_a27=126 MANN_a45=345 MANN_a81=1100 MANN_a9=16
    brock200_1=21 brock200_2=12 brock200_3=15 brock200_4=17 brock400_1=27 brock400_2=29 brock400_3=31 brock400_4=33
    brock800_1=23 brock800_2=24 brock800_3=25 brock800_4=26 c-fat200-1=12 c-fat200-2=24 c-fat200-5=58 c-fat500-1=14
    c-fat500-10=126 c-fat500-2=26 c-fat500-5=64 gen200_p0.9_44=44 gen200_p0.9_55=55 gen400_p0.9_55=55
    gen400_p0.9_65=65 gen400_p0.9_75=75 hamming10-2=512 hamming10-4=40 hamming6-2=32 hamming6-4=4 hamming8-2=128
    hamming8-4=16 johnson16-2-4=8 johnson32-2-4=16 johnson8-2-4=4 johnson8-4-4=14 keller4=11 keller5=27 keller6=59
    p_hat1000-1=10 p_hat1000-2=46 p_hat1000-3=68 p_hat1500-1=12 p_hat1500-2=65 p_hat1500-3=94 p_hat300-1=8
    p_hat300-2=25 p_hat300-3=36 p_hat500-1=9 p_hat500-2=36 p_hat500-3=50 p_hat700-1=11 p_hat700-2=44 p_hat700-3=62
    san1000=15 san200_0.7_1=30 san200_0.7_2=18 san200_0.9_1=70 san200_0.9_2=60 san200_0.9_3=44 san400_0.5_1=13
    san400_0.7_1=40 san400_0.7_2=30 san400_0.7_3=22 san400_0.9_1=100 sanr200_0.7=18 sanr200_0.9=42 sanr400_0.5=13
    sanr400_0.7=21
""")

FEWEST_COLOURS = _table("""
    1-FullIns_3=4 1-FullIns_4=5 1-FullIns_5=6 1-Insertions_4=5 1-Insertions_5=6 1-Insertions_6=7 2-FullIns_3=5
    2-FullIns_4=6 2-FullIns_5=7 2-Insertions_3=4 2-Insertions_4=5 2-Insertions_5=6 3-FullIns_3=6 3-FullIns_4=7
    3-FullIns_5=8 3-Insertions_3=4 3-Insertions_4=5 3-Insertions_5=6 4-FullIns_3=7 4-FullIns_4=8 4-FullIns_5=9
    4-Insertions_3=4 4-Insertions_4=5 5-FullIns_3=8 5-FullIns_4=9 DSJC1000.1=20 DSJC1000.5=82 DSJC125.1=5 DSJC125.5=17
    DSJC125.9=44 DSJC250.1=8 DSJC250.5=28 DSJC250.9=72 DSJC500.1=12 DSJC500.5=47 DSJC500.9=126 DSJR500.1=12
    DSJR500.1c=85 DSJR500.5=122 abb313GPIA=9 anna=11 ash331GPIA=4 ash608GPIA=4 ash958GPIA=4 david=11 flat1000_50_0=50
    flat1000_60_0=60 flat1000_76_0=76 flat300_20_0=20 flat300_26_0=26 flat300_28_0=28 fpsol2.i.1=65 fpsol2.i.2=30
    fpsol2.i.3=30 games120=9 homer=13 huck=11 inithx.i.1=54 inithx.i.2=31 inithx.i.3=31 jean=10 latin_square_10=97
    le450_15a=15 le450_15b=15 le450_15c=15 le450_15d=15 le450_25a=25 le450_25b=25 le450_25c=25 le450_25d=25 le450_5a=5
    le450_5b=5 le450_5c=5 le450_5d=5 miles1000=42 miles1500=73 miles250=8 miles500=20 miles750=31 mug100_1=4
    mug100_25=4 mug88_1=4 mug88_25=4 mulsol.i.1=49 mulsol.i.2=31 mulsol.i.3=31 mulsol.i.4=31 mulsol.i.5=31 myciel3=4
    myciel4=5 myciel5=6 myciel6=7 myciel7=8 qg.order30=30 qg.order40=40 qg.order60=60 queen10_10=11 queen11_11=11
    queen12_12=12 queen13_13=13 queen14_14=14 queen15_15=15 queen16_16=17 queen5_5=5 queen6_6=7 queen7_7=7
    queen8_12=12 queen8_8=9 queen9_9=10 r1000.1=20 r1000.5=234 r125.1=5 r125.1c=46 r125.5=36 r250.1=8 r250.1c=64
    r250.5=65 school1=14 school1_nsh=14 wap01a=41 wap02a=40 wap03a=43 wap04a=41 wap05a=50 wap06a=40 wap07a=41
    wap08a=40 will199GPIA=7 zeroin.i.1=49 zeroin.i.2=30 zeroin.i.3=30
""")

# Graphs whose number was open, and the best published interval.
# The fractional chromatic number, rounded up.
FRACTIONAL = _table("DSJC125.5=16 DSJC125.9=43 DSJC250.5=26 DSJC250.9=71 flat300_28_0=28")

SDPLIB = _table("""
    theta1=23.00000 theta2=32.87917 theta3=42.16698 theta4=50.32122 mcp100=226.1574 mcp124-1=141.9905 qap5=-436.0
    truss1=-8.999996 truss4=-9.009996 gpp100=-44.9435 control1=17.78463
""")
