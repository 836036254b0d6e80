"""Every constant of the bed, snow and transition pickers, with its meaning.

The bed picker's grid has columns of about a wavelength and cells of a quarter period. Contrast is in dB.
The two tables of weights are fitted by `python benchmarks/picking.py --fit`.
"""

CELLS_PER_PERIOD = 4

# Evidence: how much each place looks like an echo.
STEPS_PER_DB = 2  # Contrast is stored as whole numbers of these steps.
STEEPEST_BED_DEG = 56.0  # Steeper beds send no echo back through an antenna's beam.
MOST_CELLS_PER_COLUMN = 32  # This bounds the number of slopes where traces are far apart.
HALF_WINDOW_WAVELENGTHS = 1.5  # Traces are stacked along each slope over this distance to either side.
INCOHERENT_SHARE = 0.03  # A rough bed keeps this share of the power that does not line up.
LOW_PASS_OF_CENTRE = 0.75  # Small scatterers answer most at high frequencies, and a bed at all of them.
DYNAMIC_RANGE_DB = 45.0  # What lies this far under a loud echo is put down to processing.
MASKING_REACH = 1.6  # A loud echo masks in full down to this multiple of its time,
MASKING_DECAY_DB = 60.0  # and by this much less for each tenfold of time beyond.
PULSE_CELLS = 5  # The background is measured this far clear of an echo,
ABOVE_CELLS, BELOW_CELLS = 10, 48  # over so many cells above and below it,
BACKGROUND_COLUMNS = 7  # and so many columns.
ABOVE_SHARE_RISING = 0.9  # The weight of the ice above in the background, where the level steps up,
ABOVE_SHARE_FALLING = 0.45  # and where it steps down.
GENTLE_STEP_DB = 7.0  # A larger step up is the top of scattering ice, not a bed with its coda.
MOST_CREDIT_FOR_QUIET_DB = 6.5  # Silence beneath an echo lowers its background by no more than this.
BAND_DB = 3.0  # An echo at one time all along the line is a band if it is this far over the background.
RINGING_BANDS = 3  # So many bands are ringing, and are subtracted.

# Paths: each earns its contrast in every column, and pays for its shape.
SLOPE_COST = 1.0  # The cost of a column at 45°.
BEND_COST = 1.5  # The cost of changing the slope by a cell per column.
CORNER_COST = 35.0  # The cost of any larger change.
SATURATION_DB = 25.0  # Contrast earns half its worth at this level.
CLEAREST_DB = 15.0  # No column counts for more than this as proof of a horizon.

# Horizons: the candidates for the bed.
HORIZON_DB = 4.0  # A horizon goes on while its contrast averages more than this.
HORIZON_MEMORY_DB = 32.0  # A path's credit is capped at this, so a bright horizon cannot pay for a leap to another.
HORIZON_PROOF_DB = 18.0  # A horizon's contrast over HORIZON_DB adds up to at least this.
HORIZON_BREAK_DB = 9.0  # A horizon is cut where a gap costs twice this.
HORIZON_CELLS = 4  # Within this of a horizon, an echo is part of it.
CROSSING_COLUMNS = 6  # Two horizons may run together for so long where they cross.
SIDE_LOBE_DB = 22.0  # A point object's side lobes are this much fainter than it, and line up as a bed does.
TRAIT_COLUMNS = 41  # A horizon's traits are averaged over this length.
PROOF_COLUMNS = 101  # What is found beneath a horizon counts against it over this length.
OBJECT_DB = 10.0  # An echo this far over its background shows that the radar still sees into ice there.
PARALLEL_CELLS = (7, 56)  # Parallel echoes are looked for from and to this distance above and beneath.
DEEPEST_FIRN_NS = 700.0  # Firn reaches no deeper than this, or about 65 m.
USUAL_LOSS_DB = 15.0  # Layers are first taken to fade by this much from the surface down to a horizon.
MULTIPLE_LOSS_DB = 9.0  # A multiple is at least this much fainter than its source.
MULTIPLE_CELLS = 3.0  # A multiple comes this close to twice the time of its source,
MULTIPLE_SHARE = 0.025  # plus this share of its own time.

# Snow.
DEEPEST_SNOW_NS = 65.0  # A horizon that stays earlier than this, or 7.5 m of snow, may be the snow's base.
SNOW_SHARE_OF_RECORD = 0.3  # It is no bed if it also stays in this top share of the record.
SNOW_CLEAR_PERIODS = 1.25  # The snow's base can be told from the direct wave and the bed at this distance.
SNOW_CONTRAST_DB = 5.0  # It stands this far over the ice beneath it.
SNOW_FIXITY = (0.55, 0.92)  # Its phase wanders along the line below the first, and is fixed above the second.
SNOW_FAINTNESS_DB = (24.0, 4.0)  # At those two, it is no more than this fainter than the loudest echo of its column.
SNOW_LEVEL_LEAD_DB = 9.0  # If its phase is fixed, as in ringing, it must lead the horizons that follow by this much.
RINGING_PERIODS = 3.0  # The antennas ring if the direct wave lasts longer than this.
SUPERIMPOSED_NS = 18.0  # The base of superimposed ice may follow within this time, and be as loud.
SNOW_WIGGLE_CELLS = 0.4  # On average it keeps this close to its own smooth course.
SNOW_COLUMNS = 12  # It lies on horizons of at least this length.
SNOW_SLOPE_COST, SNOW_JUMP_COST = 30.0, 90.0  # What its path pays for a column at 45°, and for a jump.
SNOW_SHARE_OF_LINE = 0.3  # It is seen along at least this share of the line.
SNOW_BRIDGED_COLUMNS = 40  # Gaps in it up to this length are filled.

# The bed: one path through the likeliest horizons and the user's points.
LIKELY = 0.4  # A stretch is picked only if it holds a horizon with this probability of being the bed.
HORIZON_PULL_DB = 8.0  # A certain horizon draws the path by this much in each column.
BETWEEN_HORIZONS = 0.6  # Echoes that belong to no horizon count for this share of their contrast.
SCRAP_DB = 10.0  # So do short, unlikely horizons with less contrast than this.
VISIBLE_DB = 2.5  # The pick goes on from a horizon while its contrast averages more than this.
SWITCH_DB = 20.0  # A gap in the pick costs this at each edge.
BRIDGED_COLUMNS = 30  # Control points this near each other are joined,
CHORD_PULL_DB = 3.0  # and the path is drawn to their chord by this much.
PEAK_SEARCH_PERIODS = 0.6  # The pick moves this far at most to the envelope's peak,
PEAK_CONTRAST_DB = 5.0  # and all the way only under this contrast or more.
SCATTERING_DB = 10.0  # A gap is put down to scattering where much of the record is this far over the noise.
MOST_CANDIDATES = 10  # Besides the likely horizons, so many are offered for each 300 columns.

# Scattering, on columns of half a wavelength. Ratios are of power.
MOST_ODDS = 1.5  # No cell adds more than this to the log odds of temperate ice, or of cold.
LEAST_RATIO = 2.0  # Temperate ice is at least this much louder than cold ice.
DIFFRACTOR_RATIO = 300.0  # A point this much louder than its surroundings is an object, not scattering.
BLIND_PERIODS = 1.5  # The direct wave hides the ice for so long.
STEEPEST_SINE = 0.6  # Steeper dips are the tails of bright echoes, and are filtered out.
BED_GUARD_PERIODS = 0.7  # The bed's echo begins this long before its peak.
SMEAR_OF_SCATTERING = 0.04  # Processing smears this share of the scattering into the cold ice,
SMEAR_OF_BED, SKIRT_DECAY = 0.03, 5  # and this share of the bed's echo, which falls by this power of the time.
FAINTEST_AGAINST_BED = 0.001  # Anything fainter, against the bed's echo, is not taken for scattering.
MEAN_OVER_GEOMETRIC_MEAN = 1.4  # This holds for the power of speckle, averaged over a column.
PATCHINESS = 30.0  # Along a line, scattering may fall this far under its stronger parts.

# The transition: the top of the scattering. Costs and gains are in log odds.
TOP_CELLS = 3 * CELLS_PER_PERIOD  # The scattering's strength is measured over this depth under the top.
THINNEST_CELLS = 2 * CELLS_PER_PERIOD  # A zone is somewhere at least this thick.
USUAL_CELLS = 80  # The odds of thicker ice are scaled to this depth.
DEEP_WEIGHT = 0.35  # Scattering fades with depth, so quiet ice far below the top counts only this much against it.
TOP_SLOPE_COST, TOP_JUMP_COST = 14.0, 45.0  # What the top pays for a column at 45°, and for a jump.
TEMPERATE_PRIOR = 0.05  # Each cell under the top gains this,
MOST_GAIN, COLUMN_COST = 4.0, 0.4  # and each column of a zone gains at most this, and pays this.
ZONE_SWITCH_COST = 22.0  # A zone pays this at each edge.
LEAST_STEP = 1.7  # A zone is this much louder than the ice above it.
CLEAR_STEP = 4.0  # Under ice that is this far over the noise, the step must be as large.
CLUTTERED_STEP_DB = 4.0  # A step of this size in the received power is a transition, however loud the ice above,
SHELF_RATIO = 3.0  # if the lower half of that ice is no more than this much louder than its upper half.
WEDGE_WAVELENGTHS = 3.0  # A zone thins out within this distance.
MOST_SWING_CELLS, SWING_WAVELENGTHS = 12, 12.0  # A top strays no farther from its median over this distance.
GUIDED_COLUMNS = 6  # A control point draws the top over this distance,
GUIDED_GAP_COLUMNS = 80  # and points this near each other are joined.

# The survey's check of each line.
CROSSING_SHARE = 0.1  # Where lines cross, the bed's depths differ by this share and half a wavelength (one sigma).
CROSSING_TRUST = 0.9  # A crossing line's probabilities are scaled by this, for faults of position and side echoes.
STEEPEST_MARGIN = 1.5  # Ice is no thicker than this times its distance from a land margin,
MARGIN_ERROR_M = 30.0  # which may be this far out.
OUTLINE_LOG_ODDS = 3.0  # A horizon that is thicker loses this much.
FLOW_FACTOR = 2.0  # The thickness that ice flow implies is good to about this factor,
FLOW_ERROR_FLOOR_M = 20.0  # once this is added to it and to the horizon's depth.
FLOW_LOG_ODDS = 3.0  # A horizon that is far outside that loses this much.
MOST_LOG_ODDS = 12.0  # All the evidence together shifts a horizon's log odds by no more than this.
LEAST_CHANGE = 0.05  # A line is picked again if its likeliest horizon changes on this share of it.

# The log odds that a horizon is the bed, if none beneath it is: the sum of each trait times its weight.
BED_WEIGHTS = {
    "constant": 1.66,  # The odds of a horizon with no other trait.
    "audible": 0.54,  # Contrast up to 9 dB, in tens of dB.
    "wiggly": 0.0,  # Its distance from its own smooth course, in cells.
    "length": 0.46,  # The logarithm of its length, up to 100 columns.
    "span": 2.13,  # Its share of the line, or of 150 columns on a longer one.
    "scattering_begins": -2.25,  # What is beneath is louder than the ice above, in tens of dB.
    "ice_beneath": -3.4,  # Farther down, the record grows louder again, in tens of dB.
    "layers_beneath": -1.12,  # A parallel echo beneath is nearly as bright, from 0 to 1.
    "stratified": -6.66,  # Everything around it lines up with it, from 0 to 1.
    "last_layer": -5.47,  # It has layers above, and too little record beneath to show that they end.
    "horizon_beneath": -1.38,  # A long horizon that is no multiple lies beneath it, from 0 to 1.
    "peer_beneath": 0.0,  # One of those is about as bright, from 0 to 1.
    "on_trend": 0.0,  # It is no brighter than the trend of the layers above would make it, from 0 to 1.
    "conformable_on_trend": -0.22,  # The same, where it has their shape.
    "cut_short": -0.94,  # The record ends about where the next of a series of layers would lie, from 0 to 1.
    "fainter": 0.0,  # It is fainter than a horizon above, in tens of dB,
    "fainter_scrap": 0.0,  # and it is short as well.
    "multiple": -7.0,  # The share of it at twice the time of a brighter horizon, or of the air path.
    "ringing": -0.7,  # It keeps one time, on a line that rings.
    "parallel": -0.53,  # It keeps nearly one depth under the surface, as firn does, from 0 to 1.
    "firn": -2.55,  # It does so within the depth of firn, from 0 to 1.
    "level": -0.56,  # It keeps one time, from 0 to 1.
    "conformable": -0.45,  # It has the shape of a layer above, from 0 to 1.
    "leads": 1.16,  # It is brighter than every long horizon above, in tens of dB.
    "object_beneath": -1.14,  # Somewhere near, an echo about as loud comes from well beneath it, from 0 to 1.
    "ice_nearby": -7.11,  # The most of "ice_beneath" somewhere near,
    "horizon_nearby": -1.67,  # and of "horizon_beneath".
    "coda": 1.9,  # The two periods after it are louder than the two before, as under a rough bed, in tens of dB.
    "speckle": -0.83,  # It stacks poorly, and loud ice goes on beneath it, as with a path through scattering.
    "flicker": -1.61,  # Its strength changes from column to column, in tens of dB.
    "faint_conformable": -0.76,  # It has the shape of a layer above, and its contrast is under 16 dB.
    "wiggly_and_faint": -3.4,  # It is wiggly, and its contrast is under 16 dB.
    "outshone_scrap": -0.52,  # It is short, and fainter than a horizon somewhere near, in tens of dB.
    "loose_ends": -1.7,  # It is clear, yet stops short of the ends of the line and of the record, from 0 to 1.
    "record_end": -2.69,  # It was heard in the last four periods of the record, from 0 to 1.
}

# The log odds that a pick is within half a wavelength of the bed.
CONFIDENCE_WEIGHTS = {
    "constant": -0.22,  # The odds of a pick with no other trait.
    "horizon": 0.54,  # The log odds that its horizon, or the nearest one along the pick, is the bed.
    "astray": 0.0,  # The logarithm of one plus its distance in columns from that horizon.
    "echo": 1.0,  # Contrast over eleven columns, in tens of dB up to 20 dB.
    "dimmed": -0.28,  # It is fainter than the pick nearby, in tens of dB.
    "outshone": 0.0,  # A louder echo lies one to three periods from it, in tens of dB.
    "rough": 0.0,  # Its distance from its own smooth course, in periods.
    "steep": 0.0,  # The square of its slope.
    "end": -0.65,  # It is near an end of its stretch, from 0 to 1.
    "support": 1.0,  # The mean probability of the horizons that the pick follows nearby.
    "scrap": -2.28,  # The share of the line nearby that has no pick.
    "leap": -3.22,  # Somewhere near, the pick leaps from one horizon to another, from 0 to 1.
    "record_end": -0.87,  # It was heard in the last four periods of the record, from 0 to 1.
    "hidden_snow": -0.79,  # Clutter could hide snow, and the wavelength is so short that it would matter, from 0 to 1.
}
