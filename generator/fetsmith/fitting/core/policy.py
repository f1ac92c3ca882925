"""The numbers that decide what a fit believes, keeps and warns of, each with its reason.

Those of a model, its typical values and bounds, are in its `Technology`.
"""

# What the data are taken to be.
ROOM = 27.0  # °C, where a file states none: the simulators' default. A data sheet's is 25 °C.
SAME_VOLTAGE = 2e-3  # V: an instrument's readings of one setting differ by less
READING_DIGITS = 12  # a change of units leaves rounding beyond these, which must not steer a search
FINE_SWEEP = 2.0  # a transfer curve with this many times the others' points was measured by itself
FAR_SWEEP = 1.5  # and so was a sweep that goes this many times as far in Vds, as one of the off state does
METER_FREQUENCY = 1e6  # Hz, at which capacitance meters work
LEAST_POWER_CURRENT = 1.0  # A: smaller curves alone are never a power switch's
NORMALLY_OFF = 0.5  # V: a device with a higher threshold is switched off with 0 V
STARTER_SHARE = 0.4  # a device file that lists this share of the defaults is a starter, and means none
TOO_NARROW = 3.0  # times the most current: no fit gets that much through the default width
USUAL_DENSITY = 0.25  # of the most current that a technology has carried: it gives a width that is missing
USUAL_THERMAL_TIME = 1e-3  # s, of a small package, for a thermal resistance with no network

# What counts as evidence.
FEWEST_NUMBERS = 3  # fewer say nothing of a shape
FEW_READINGS = 10  # fewer make no curve, and can be met exactly, which says nothing of their scatter
LEAST_GATE_SPAN = 1.0  # V: an amplifier's biases lie closer together, and show no knee
LEAST_TEMPERATURE_SPAN = 20.0  # K: over less, a temperature law moves the current no more than drift does

# What is put down to the instrument.
OFF_SHARE = 0.03  # of the largest current: above it a device is not off
OFF_DENSITY = 1.0  # A/m: the same for data that hold the off state alone
NEGLIGIBLE = 1e-9  # of the largest current: no circuit can tell such a leakage from none
BREAKDOWN_EXPONENT = 3.5  # leakage rises no faster than Vds to this power
LEAST_LEAKAGE = 1e-12  # A: near a smaller one, the rounding of the model's own current would stop a descent
FLOOR_MARGIN = 5  # the logarithm of a current counts from this many times the instrument's error
CLAMP_SCATTERS = (1e-4, 3e-3, 3e-2)  # relative bands in which readings at a compliance limit may lie

# The weight of an instrument's readings, whose scatter the residuals give.
EXACT = 1e-6  # a relative misfit that is not worth improving
LOSS_WIDTH = 4.0  # of Cauchy's loss, over the usual miss: only a stray reading lies beyond it
USUAL_QUANTILE = 0.85  # of the misses, that gives the usual one however bad the rest are
MOST_INDEPENDENT = 300  # the points that a term counts for when its misfit is all systematic
READING_ERROR = 0.02  # the relative scatter that too few readings are taken to have
SHARES = {"id": 0.5, "log": 0.25, "gm": 0.25, "lag": 0.25, "leakage": 0.1, "ig": 0.3, "capacitance": 0.5}
"""Of its points, that each term counts for. The views of the drain current share one set of points."""
DECADES = 5  # below the largest current: what a switch or an amplifier can show of the subthreshold
JUNCTION_DECADES = 12  # the same for a device with no gate, whose current is exponential over most of them
SMALL_CURRENT_ERROR = 0.15  # a closer fit of the logarithm of id is not bought with a worse one of id
LEAKAGE_ERROR = 0.02  # of the logarithm of a whole curve of leakage or gate current, however many its points
LOSS_FLOOR = 0.1  # of the incident power: a network analyser cannot give a smaller loss in proportion
INDEPENDENT_LOSSES = 24  # the points that the ports' losses count for, as a few resistors set them all
INDEPENDENT_IN_A_SWEEP = 22  # as many numbers as a small-signal circuit has
ODD_SWEEPS = 0.04  # an S error at most of a few biases that one device in one fixture does not leave
MOST_WEIGHED_SWEEPS = 55  # more S-parameters would outweigh the currents

# The weight of a data sheet's figures, as standard deviations of their logarithms. A table's typical values
# are seldom of the device that was plotted, and a small figure is rounded or read coarsely.
OUTLIER = 3.0  # tolerances: a larger miss counts in proportion to its size, and not to its square
CURVE_TOLERANCES = {"id": 0.01, "ig": 0.1, "ron": 0.02, "plateau": 0.015, "ciss": 0.012, "coss": 0.015}
CURVE_TOLERANCES |= {"crss": 0.04, "qoss": 0.015, "eoss": 0.015, "qg": 0.015}
TABLE_TOLERANCES = {"ciss": 0.03, "coss": 0.03, "crss": 0.1, "cgs": 0.03, "cds": 0.05, "qoss": 0.01}
TABLE_TOLERANCES |= {"eoss": 0.02, "qg": 0.02, "qgs": 0.1, "qgd": 0.1, "ron": 0.05, "idsat": 0.05}
TABLE_TOLERANCES |= {"idss": 0.1, "igss": 0.1}
TABLE_TOLERANCES |= {"vth": 0.6, "vgsq": 0.3, "vgf": 0.1, "vmax": 0.1, "vsd": 0.3}  # of their test's current
TABLE_ALONE = 0.2  # of those, where no I-V curve has a say
NO_HEATING = 1e-9  # a thermal resistance that stands for none, in a test that is pulsed
THRESHOLD_DENSITY, LINEAR_DENSITY = 1.0, 50.0  # A/m: the usual tests of an RF transistor's threshold and Ron
THRESHOLD_SHARE = 5e-5  # of a switch's largest plotted current: the usual test of its threshold
GATE_VOLTAGE = 0.005  # of a gate-charge curve's span: the width of a plot's line
SMALL_CURRENT = 0.09  # of a plot's largest: below it, a reading is no finer than the plot's line
CONTRADICTED = 3.0  # times the tolerance, for a curve that contradicts the others
MOST_TILT = 0.6  # of a plateau whose level is used: a short one, read at few points, does not look flat
LEVEL_TILT, LOW_PLATEAU = (
    0.05,
    1.2,
)  # a transfer curve that needs this many times a level plateau's Vgs belies it
LOADED_GATE = 0.5  # the tolerance of ig beside a drain current, as it is exponential in the source's drop
FULL_SWING = 8.0  # V: a gate that is this far below its drive, and not above 0 V, is off
MOST_DROP = 20.0  # V, across a device that is on
APART = 0.12  # more than two readings of a plot, or a table's rounding, can explain
FAR_APART = 0.3  # the same, for a slope or a small figure

# The weight of noise and load-pull data: what such measurements achieve, in each figure's own unit.
NOISE_TOLERANCES = {"nfmin": 0.2, "gopt": 0.2, "rn": 0.5}  # four times that, which is worth a warning
NOISE_OUTLIER = 1.0  # a poor Γopt or Rn at a band's end must not spoil NFmin
NOISE_SPREAD = 3.0  # of a logarithm: it holds only what the data cannot see, as one of two sources
LOAD_PULL_TOLERANCES = {"pout": 0.2, "gain": 0.3, "pae": 1.5, "efficiency": 1.5, "ampm": 1.0}
LOAD_PULL_CURRENT = 0.03  # as a share of the current
LOAD_PULL_SPREAD = 0.7  # of a logarithm: the points are too few to set a card alone
LOAD_PULL_DRIFT = 0.01  # of the S-parameters or the curves, which costs as much as one point's tolerance
NO_RESULT = 100.0  # tolerances, for a row that cannot be simulated: no gain in the others may buy that

# The board behind switching energies.
ENERGY_TOLERANCE = 0.05  # of the logarithm of Eon + Eoff, or of the one that is given
SHARE_TOLERANCE = 0.07  # of the part of that sum which lies at the wrong edge
POOR_ENERGY = 0.15  # a relative miss along one curve, beyond the difference between two parts
BOARD_RANGES = {
    "lloop": (0.7, 0.1, 6),
    "lcs": (1.5, 0.01, 20),
    "csw": (1.2, 0.03, 30),
    "rdrive": (1, 0.05, 10),
}
"""The spread of each one's logarithm, and the least and most that is plausible, over the typical value."""
SKEW_PER_HENRY = 0.1  # s: the spread of the probes' skew is 1 ns on a board whose typical loop has 10 nH
MOST_SKEW = 5.0  # spreads

# Keeping an effect. Each slows every simulation, and may mislead beyond the data.
PENALTY = 12.0  # the fall of χ² that it must bring; chance gives three parameters that once in 140 fits
SCAN_PENALTY = 50.0  # for one that only a scan finds: among so many tries, one will always help a little
STEP_PENALTY = 30.0  # for a step in a capacitance, whose scan has fewer places
LEAST_SHARE = 0.12  # of the χ² of a data sheet, whose misses beyond their tolerances are not independent
POOR_SHEET = 2.0  # of χ² a point, beyond which a third of that share is asked: no one effect will mend it
BEYOND_NOISE = 0.05  # a relative miss that no instrument's scatter explains
IMPLAUSIBLE = 5.0  # in priors' spreads: an effect that has to be so strong may be standing in for another
CLOSE_ENOUGH = 2e-4  # a relative miss that no further effect need improve
GOOD_ENOUGH = 0.6  # the same for a data sheet, as χ² a point
CLOSE_CAPACITANCES = {"ciss": 0.025, "coss": 0.015, "crss": 0.04}  # the same, as switching shows no less
POOR_CAPACITANCES = {"ciss": 0.025, "coss": 0.025, "crss": 0.08}  # beyond these a step needs no more
FEW_BIASES_SPREAD = 0.3  # of the channel's priors without curves, or misses near threshold would set the knee
ASSUMED_SPREAD = 0.4  # of the logarithm of an assumed value, which published devices scatter by
MET = 1.0  # of χ²: a stated value that adds less is met already, and moves nothing

# The off state, which curves seldom show.
OFF_CHANNEL = 1e-3  # A/m, or 1 µA/mm: what a channel that is off should stay below
OFF_MARGINS = {ROOM: 10, 150.0: 100}  # at each temperature, it takes this many times that for a warning
OFF_LIMIT_SHARE = 1e-3  # of the on-state current: the limit for a model that states no technology
OFF_TOLERANCE = 0.5  # of the logarithm of a current above its limit, beside measured curves
SHEET_OFF_TOLERANCE = 0.05  # the same for a switch, which must block whatever its curves say
LARGEST_OFF_PENALTY = 1.5  # the factor by which the misses may grow, for a card that turns off
RF_VOLTAGE, POWER_VOLTAGE = 100.0, 650.0  # the usual ratings, to which an unrated device is swept
MOST_LEAKAGE = 0.02  # of the on-state current, for leakage that the data show, at the highest voltage
LEAKAGE_EXPONENT = 1.3  # beyond the data, a leakage should rise no faster than this power of Vds

# What is worth telling.
POOR = 0.1  # a relative miss beyond the usual difference between two parts
POOR_GM = 0.15  # the same for gm, in which a miss of the current's shape counts more
POOR_GATE_CURRENT = 0.3  # the same for ig, which spans decades and varies that much from part to part
POOR_RATIO = 0.25  # the same for the rms of ln(model/measured) of a capacitance, and twice that for ig
POOR_DECADES = 0.5  # and for the log error of id
POOR_VOLTAGE = 0.15  # V, of a table's value: more than its rounding
POOR_LEAKAGE = 0.3  # the same as a share, for a leakage, which is stated to one digit
POOR_TARGETS = {"plateau": 1.5, "ron": 1.15}  # factors in the current, beyond a table's rounding
LOG_FLOOR = 1e-6  # A: smaller currents are left out of the log error
USUAL_MISS = 0.02  # of a data sheet's currents at one temperature; the public sheets are met closer
STEEP_FALL = 1.5  # from one point of Coss to the next, which can hide a step
LARGE_CISS = 4e-10  # F: a larger gate is driven through a few ohms, beside which its own resistance counts
UNDETERMINED = 0.7  # of its prior's spread that is left: the prior then says more than the data
MOST_LISTED = 5  # findings of one kind; more would bury the others
DIGITS = 7  # of a fitted value: its rounding stays below any miss that is scored

# Time and memory.
MOST_POINTS, MOST_SWEEPS, MOST_FREQUENCIES = 20_000, 150, 100  # of the last stage; more change no score
SEARCH_POINTS, SEARCH_SWEEPS = 500, 24  # of the search, which tries many cards
PLOTTED_POINTS, PLOTTED_A_LINE, CAPACITANCES_A_LINE = 900, 25, 40  # a plot holds no more that are independent
LONGEST_STEP = 1.5  # in priors' spreads: beyond it the residuals are far from linear
MOST_ADDITIONS = 3  # of effects that a scan finds, after which none has been seen to pay
