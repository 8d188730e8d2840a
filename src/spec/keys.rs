//! Every key of a spec, with its type, unit and help. The parser, the paths of parameters, the JSON
//! Schema and the reference page all follow from these tables.

use crate::units::Unit::{
    self, Angle, Conductivity, Current, Energy, Frequency, Impedance, Inductance, Length, Time,
    Voltage,
};

#[derive(Debug)]
pub enum Shape {
    Quantity(Unit),
    /// A quantity whose unit is that of the parameter or column that it stands under.
    Value,
    Words(&'static [&'static str]),
    Flag,
    Text,
    /// A path, relative to the file that gives it.
    File,
    /// The path of a table's file, or the numbers themselves: a list of rows, or columns by name.
    Table,
    /// Paths with their values, which can only be checked once the whole spec is known.
    Changes,
    List(&'static Shape),
    Section(&'static [Key]),
    /// Entries under names of the user's choice.
    Named(&'static Shape),
    Either(&'static [Shape]),
}

#[derive(Debug)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub help: &'static str,
    /// Keys that this one replaces when it is laid over them by `extends`, `--set` or a scan.
    pub replaces: &'static [&'static str],
}

const fn key(name: &'static str, shape: Shape, help: &'static str) -> Key {
    Key {
        name,
        shape,
        help,
        replaces: &[],
    }
}

const fn rival(
    name: &'static str,
    shape: Shape,
    replaces: &'static [&'static str],
    help: &'static str,
) -> Key {
    Key {
        name,
        shape,
        help,
        replaces,
    }
}

use Shape::{Either, File, Flag, List, Named, Quantity, Section, Table, Text, Value, Words};

const NUMBER: Shape = Quantity(Unit::Number);
const WHOLE: Shape = Quantity(Unit::Whole);

pub const SPEC: Shape = Section(&[
    key(
        "extends",
        File,
        "Another spec to start from; the keys here win, and `null` removes one",
    ),
    key("ring", Section(RING), "The storage ring"),
    key(
        "cavities",
        Named(&Section(CAVITY)),
        "Resonators, under any names",
    ),
    key(
        "wakes",
        Named(&Section(WAKE)),
        "Impedances that act only within a bunch, under any names",
    ),
    key(
        "fill",
        Section(FILL),
        "How the current is shared among the buckets",
    ),
    key(
        "stability",
        Section(STABILITY),
        "Adds growth rates, and the flag `stable`",
    ),
    key(
        "intrabeam",
        Section(INTRABEAM),
        "Adds intrabeam scattering, which gives each bunch its own emittances and energy spread",
    ),
    key(
        "tolerances",
        Section(TOLERANCES),
        "Random errors, which add percentiles and fractions to every point",
    ),
    key(
        "solver",
        Section(SOLVER),
        "Numerical settings; the defaults need no tuning",
    ),
    key(
        "metrics",
        Section(&[key(
            "flat_top_threshold",
            NUMBER,
            "Flatness from which a bunch counts in `flat_top_fraction`; default 0.82",
        )]),
        "Settings of the metrics",
    ),
    key(
        "scan",
        Named(&Either(&[List(&Value), Section(RANGE)])),
        "Paths of parameters, each with a list or a range; the last varies fastest",
    ),
    rival(
        "optimize",
        Section(OPTIMIZE),
        &["threshold"],
        "A search, which runs at each point of the scan",
    ),
    rival(
        "threshold",
        Section(THRESHOLD),
        &["optimize"],
        "Finds where a constraint is lost along one parameter, at each point of the scan",
    ),
    key(
        "best",
        BEST,
        "Which point is the best; by default the longest lifetime that passes the test of \
         stability",
    ),
    key("output", Section(OUTPUT), "Which tables are written"),
]);

const RING: &[Key] = &[
    key("energy", Quantity(Energy), "Beam energy"),
    rival(
        "rf_frequency",
        Quantity(Frequency),
        &["circumference"],
        "Frequency of the main RF",
    ),
    rival(
        "circumference",
        Quantity(Length),
        &["rf_frequency"],
        "In place of `rf_frequency`",
    ),
    key("harmonic_number", WHOLE, "Number of RF buckets"),
    key(
        "momentum_compaction",
        NUMBER,
        "α, of either sign; it is used as the slip factor",
    ),
    key(
        "energy_spread",
        NUMBER,
        "Rms, as a fraction of the energy; with `intrabeam`, at zero current",
    ),
    key("energy_loss", Quantity(Energy), "U0: radiated in one turn"),
    key(
        "rf_voltage",
        Quantity(Voltage),
        "V1: peak voltage of the main RF",
    ),
    key(
        "rf_phase",
        Quantity(Angle),
        "φ0 of the main voltage V1 sin(k1 z + φ0); by default it pays for the energy loss at z = 0",
    ),
    key("current", Quantity(Current), "Total beam current"),
    key(
        "touschek",
        Section(TOUSCHEK),
        "A lattice or a known lifetime, which adds the `lifetime_s` columns",
    ),
];

const OF_LATTICE: &[&str] = &[
    "optics",
    "emittance_x",
    "emittance_y",
    "momentum_acceptance",
    "acceptance_table",
];
const TOUSCHEK: &[Key] = &[
    rival(
        "optics",
        Table,
        &["lifetime", "bunch_current"],
        "Twiss functions of one cell or the whole ring: TFS, SDDS, or text with named columns",
    ),
    key(
        "emittance_x",
        Quantity(Length),
        "Horizontal, geometric and rms: at zero current with `intrabeam`, and otherwise as the beam has it",
    ),
    key("emittance_y", Quantity(Length), "Vertical, likewise"),
    rival(
        "momentum_acceptance",
        NUMBER,
        &["acceptance_table"],
        "The lattice's, as a fraction such as `3 %`",
    ),
    rival(
        "acceptance_table",
        Table,
        &["momentum_acceptance"],
        "In its place, a file of s with the positive and the negative limit",
    ),
    rival(
        "lifetime",
        Quantity(Time),
        OF_LATTICE,
        "In place of all those: the Touschek lifetime of a bunch of natural length",
    ),
    key(
        "bunch_current",
        Quantity(Current),
        "The current of that bunch",
    ),
];

const CAVITY: &[Key] = &[
    rival(
        "harmonic",
        WHOLE,
        &["frequency"],
        "n: the multiple of the RF frequency that it is tuned near",
    ),
    rival(
        "detuning",
        Either(&[Quantity(Frequency), Words(&["optimal"])]),
        &[
            "frequency",
            "voltage",
            "side",
            "tuning_angle",
            "detuning_offset",
        ],
        "Resonant frequency less n × RF frequency; `optimal` compensates an active cavity's \
         reactive loading",
    ),
    rival(
        "tuning_angle",
        Quantity(Angle),
        &[
            "frequency",
            "voltage",
            "side",
            "detuning",
            "detuning_offset",
        ],
        "ψ, in place of `detuning`: tan ψ = Q_L (f_r/f − f/f_r), with the loaded Q",
    ),
    rival(
        "detuning_offset",
        Quantity(Frequency),
        &["frequency", "detuning", "tuning_angle"],
        "In place of `detuning`: what is added to an active cavity's optimal one",
    ),
    rival(
        "frequency",
        Quantity(Frequency),
        &[
            "harmonic",
            "detuning",
            "tuning_angle",
            "detuning_offset",
            "voltage",
            "side",
        ],
        "Resonant frequency, in place of `harmonic` and `detuning`",
    ),
    rival(
        "shunt_impedance",
        Quantity(Impedance),
        &["r_over_q"],
        "Unloaded, of one cavity",
    ),
    rival(
        "r_over_q",
        Quantity(Impedance),
        &["shunt_impedance"],
        "In place of `shunt_impedance`",
    ),
    key(
        "convention",
        Words(&["circuit", "linac"]),
        "Of those two: the wall power is V²/2R for `circuit`, the default, and V²/R for `linac`",
    ),
    key("quality_factor", NUMBER, "Unloaded Q"),
    rival(
        "modes_table",
        Table,
        &[
            "harmonic",
            "frequency",
            "detuning",
            "tuning_angle",
            "detuning_offset",
            "shunt_impedance",
            "r_over_q",
            "quality_factor",
        ],
        "In place of one resonance, a file with the frequency, the impedance and the Q of each mode",
    ),
    key(
        "frequency_unit",
        Text,
        "That file's unit of frequency; default the one in its header, or `Hz`",
    ),
    key(
        "impedance_unit",
        Text,
        "That file's unit of impedance; default the one in its header, or `Ohm`",
    ),
    COLUMNS,
    DECIMAL,
    key("count", WHOLE, "Number of equal cavities; default 1"),
    key(
        "coupling",
        NUMBER,
        "β: divides impedance and Q by 1 + β; default 0",
    ),
    key(
        "mode",
        Words(&["passive", "active", "ideal"]),
        "`active` adds a generator, and `ideal` is a voltage with no impedance; default `passive`",
    ),
    rival(
        "voltage",
        Either(&[Quantity(Voltage), Words(&["flat_potential"])]),
        &["detuning", "tuning_angle"],
        "Of all `count` together: an active cavity's set point, or what a passive one is tuned \
         to in place of `detuning`. Main cavities without one share the rest of `ring.rf_voltage`.",
    ),
    key(
        "side",
        Words(&["lengthening", "shortening"]),
        "The side of resonance on which a passive cavity holds its `voltage`; default \
         `lengthening`",
    ),
    key(
        "phase",
        Quantity(Angle),
        "Of an active or ideal harmonic cavity, as V sin(n k1 z + phase); needed unless `voltage` \
         is `flat_potential`, which brings its own",
    ),
    key(
        "feedback",
        Section(FEEDBACK),
        "RF feedback on an active cavity's voltage, which acts at every revolution line",
    ),
];

const FEEDBACK: &[Key] = &[
    key(
        "gain",
        NUMBER,
        "G: proportional gain of the loop, on resonance",
    ),
    key(
        "phase",
        Quantity(Angle),
        "Multiplies the gain by e^(−i·phase), so a positive phase advances the correction; default 0",
    ),
    key(
        "delay",
        Quantity(Time),
        "The time that a signal takes round the loop; default 0",
    ),
    key(
        "integral_time",
        Quantity(Time),
        "T: multiplies the gain by 1 + 1/(sT); by default there is no integrator",
    ),
];

const COLUMNS: Key = key(
    "columns",
    List(&Either(&[WHOLE, Text])),
    "Which columns of the file to read, by name or by number from 1",
);
const DECIMAL: Key = key(
    "decimal",
    Words(&["point", "comma"]),
    "The file's decimal mark, where it could be either",
);

const WAKE: &[Key] = &[
    key(
        "resistance",
        Quantity(Impedance),
        "A resistance, the same at all frequencies",
    ),
    rival(
        "inductance",
        Quantity(Inductance),
        &["z_over_n"],
        "An inductance",
    ),
    rival(
        "z_over_n",
        Quantity(Impedance),
        &["inductance"],
        "An inductance, as its impedance at the revolution frequency",
    ),
    key(
        "radius",
        Quantity(Length),
        "Resistive wall: radius of the round pipe",
    ),
    key(
        "conductivity",
        Quantity(Conductivity),
        "Resistive wall: conductivity",
    ),
    key(
        "length",
        Quantity(Length),
        "Resistive wall: length; default the circumference",
    ),
    rival(
        "wake_table",
        Table,
        &["impedance_table", "real_table", "imaginary_table"],
        "A text or SDDS file of position and wake",
    ),
    key(
        "source_length",
        Quantity(Length),
        "Rms length of the Gaussian bunch whose wake potential the table is; default 0, a point \
         charge",
    ),
    key(
        "source_position",
        Quantity(Length),
        "Where the source's centre lies among the table's positions; default 0",
    ),
    key(
        "position_unit",
        Text,
        "A length or a time, such as `mm` or `s`",
    ),
    key("wake_unit", Text, "Such as `V/C` or `kV/pC`"),
    key(
        "positive_position",
        Words(&["behind", "ahead"]),
        "Where a positive position lies, seen from the source",
    ),
    key(
        "positive_wake",
        Words(&["loses", "gains"]),
        "What a positive wake does to a particle's energy",
    ),
    rival(
        "impedance_table",
        Table,
        &["wake_table", "real_table", "imaginary_table"],
        "A text or SDDS file of frequency, real part and imaginary part",
    ),
    rival(
        "real_table",
        Table,
        &["wake_table", "impedance_table"],
        "In its place, a file of frequency and real part",
    ),
    rival(
        "imaginary_table",
        Table,
        &["wake_table", "impedance_table"],
        "With that, a file of frequency and imaginary part",
    ),
    key("frequency_unit", Text, "Such as `Hz` or `GHz`"),
    key("impedance_unit", Text, "Such as `Ohm` or `kOhm`"),
    key(
        "inductive",
        Words(&["positive", "negative"]),
        "The sign of an inductance's imaginary part in the table",
    ),
    COLUMNS,
    DECIMAL,
    key("scale", NUMBER, "Multiplies the whole entry; default 1"),
];

const FILL: &[Key] = &[
    rival(
        "every",
        WHOLE,
        &[
            "trains",
            "gap",
            "spacing",
            "guards",
            "charges",
            "file",
            "threshold",
            "first_bucket",
            "columns",
            "decimal",
        ],
        "Equal bunches in every N-th bucket; 1 is the complete fill",
    ),
    rival(
        "trains",
        Either(&[WHOLE, List(&WHOLE)]),
        &[
            "every",
            "charges",
            "file",
            "threshold",
            "first_bucket",
            "columns",
            "decimal",
        ],
        "The number of bunches in each train, or the number of trains",
    ),
    key(
        "gap",
        Either(&[WHOLE, List(&WHOLE)]),
        "Empty buckets after each train: one number, or one for each",
    ),
    key(
        "spacing",
        WHOLE,
        "Buckets that each bunch of a train takes; default 1",
    ),
    key(
        "guards",
        Section(GUARDS),
        "Extra charge at both ends of every train",
    ),
    key(
        "singles",
        Named(&Section(&[
            key(
                "bucket",
                WHOLE,
                "From 0; a bunch of the fill that is there gives way",
            ),
            key("current", Quantity(Current), "Its part of `ring.current`"),
        ])),
        "Single bunches, under any names; the rest of the current goes to the others",
    ),
    rival(
        "charges",
        List(&NUMBER),
        &[
            "every",
            "trains",
            "gap",
            "spacing",
            "guards",
            "file",
            "threshold",
            "first_bucket",
            "columns",
            "decimal",
        ],
        "Relative charges, one for each bucket",
    ),
    rival(
        "file",
        Table,
        &["every", "trains", "gap", "spacing", "guards", "charges"],
        "A table of relative charges, or of bucket and current",
    ),
    key(
        "threshold",
        NUMBER,
        "Readings in the file below this fraction of a typical bunch are noise; default 0.05 if \
         any is negative, and otherwise 0",
    ),
    key(
        "first_bucket",
        WHOLE,
        "0 or 1: how the file numbers its buckets, where that does not show",
    ),
    COLUMNS,
    DECIMAL,
];

const COUNT: Key = rival("count", WHOLE, &["profile"], "Number of guards at an end");
const EXPONENT: Key = rival(
    "exponent",
    NUMBER,
    &["profile"],
    "The j-th guard's extra charge goes as j^(−exponent); default 0",
);
const EXCESS: Key = rival(
    "excess",
    NUMBER,
    &["profile"],
    "One end's extras together, in inner bunches; default half the gap over `spacing`, and it may \
     be negative",
);
const PROFILE: Key = rival(
    "profile",
    List(&NUMBER),
    &["count", "exponent", "excess"],
    "The end charges outright, outermost first, in inner bunches",
);
const END: Shape = Section(&[COUNT, EXPONENT, EXCESS, PROFILE]);
const GUARDS: &[Key] = &[
    COUNT,
    EXPONENT,
    EXCESS,
    PROFILE,
    key("head", END, "The same keys, for the first bunches alone"),
    key("tail", END, "The same keys, for the last bunches alone"),
];

const SOLVER: &[Key] = &[
    key(
        "tolerance",
        NUMBER,
        "Largest size of the last Newton step, as a change of a log density; from 1e-12 to 1e-4, default 1e-6. It does not bound the error of the mesh, which `mesh_refinement` shows.",
    ),
    key(
        "max_iterations",
        WHOLE,
        "Most passes over the mesh for one point; default 3000",
    ),
    key(
        "mesh_points",
        WHOLE,
        "Number of nodes, in place of the automatic choice",
    ),
    key(
        "window",
        List(&Quantity(Length)),
        "First and last z of the mesh, in place of the automatic choice",
    ),
    key(
        "mesh_refinement",
        NUMBER,
        "Divides the spacing of the nodes; 2 checks a result",
    ),
];

const RANGE: &[Key] = &[
    key("from", Value, "First value"),
    key("to", Value, "Last value"),
    rival(
        "step",
        Value,
        &["points", "spacing"],
        "Distance between values; negative if they fall",
    ),
    rival(
        "points",
        WHOLE,
        &["step"],
        "Number of values, in place of `step`",
    ),
    key(
        "spacing",
        Words(&["linear", "log"]),
        "With `points`; default `linear`",
    ),
    rival(
        "variants",
        Named(&Shape::Changes),
        &["from", "to", "step", "points", "spacing"],
        "In place of a range, for an axis of any name: named designs, each with the paths and values that it sets",
    ),
];

const STABILITY: &[Key] = &[
    key(
        "damping_time",
        Quantity(Time),
        "τ: longitudinal radiation damping time, of amplitudes",
    ),
    key(
        "damper_time",
        Quantity(Time),
        "Damping time that a bunch-by-bunch damper gives the centroids; by default there is none",
    ),
    key(
        "mode_0_damper_time",
        Quantity(Time),
        "Damping time that a damper gives the mean of all centroids, and so mode 0 alone",
    ),
    key(
        "modes",
        WHOLE,
        "Most roots in modes.parquet for one point; by default 10, or fewer if they take long to find",
    ),
    key(
        "mode_numbers",
        List(&WHOLE),
        "Up to 16 mode numbers, each of which gets a column for its own growth rate",
    ),
    key(
        "spectrum",
        Flag,
        "Adds the coherent synchrotron frequency; default `false`",
    ),
    key(
        "refinement",
        WHOLE,
        "From 0 to 3: starts at a higher degree, with twice the samples; 1 checks a result",
    ),
];

const INTRABEAM: &[Key] = &[
    key(
        "damping_time_x",
        Quantity(Time),
        "Horizontal radiation damping time, of amplitudes",
    ),
    key(
        "damping_time_y",
        Quantity(Time),
        "Vertical radiation damping time, of amplitudes",
    ),
    key(
        "damping_time_z",
        Quantity(Time),
        "Longitudinal radiation damping time; default `stability.damping_time`",
    ),
    key(
        "vertical",
        Words(&["fixed", "coupled"]),
        "`fixed` if a feedback holds the vertical emittance, and `coupled` if it follows the horizontal; there is no default",
    ),
    key(
        "coulomb_log",
        Either(&[NUMBER, Words(&["tail_cut"])]),
        "The Coulomb logarithm, or `tail_cut` to compute it for the core alone; by default it is computed as xfields does",
    ),
];

const TOLERANCES: &[Key] = &[
    key(
        "samples",
        WHOLE,
        "Machines that are drawn round each point; default 200",
    ),
    key(
        "seed",
        WHOLE,
        "Of the draws, which all points share; default 1",
    ),
    key(
        "fill_noise",
        NUMBER,
        "Rms error of each bunch's own charge, such as `3 %`; the total current is kept",
    ),
    key(
        "errors",
        Named(&Section(&[
            rival(
                "rms",
                Value,
                &["within"],
                "Of a Gaussian error; a % is of the nominal value",
            ),
            rival(
                "within",
                Value,
                &["rms"],
                "In its place, the largest size of a uniform error",
            ),
        ])),
        "Paths of the machine's numbers, each with its error",
    ),
    key("columns", List(&Text), "More columns that get percentiles"),
];

const MAXIMIZE: Key = rival(
    "maximize",
    Text,
    &["minimize"],
    "A column of points.parquet",
);
const MINIMIZE: Key = rival("minimize", Text, &["maximize"], "In place of `maximize`");
const SUBJECT_TO: Key = key(
    "subject_to",
    Named(&Section(&[
        key("min", Value, "Least value allowed"),
        key("max", Value, "Greatest value allowed"),
    ])),
    "Columns of points.parquet, each with its constraint",
);

pub const BEST: Shape = Section(&[MAXIMIZE, MINIMIZE, SUBJECT_TO]);

const OPTIMIZE: &[Key] = &[
    MAXIMIZE,
    MINIMIZE,
    key(
        "vary",
        Named(&Section(&[
            key("from", Value, "Lower bound"),
            key("to", Value, "Upper bound"),
        ])),
        "Paths of parameters, each with its bounds; a guard `profile` makes every end charge a \
         variable",
    ),
    SUBJECT_TO,
    key(
        "method",
        Words(&["auto", "swarm", "local", "simplex"]),
        "`auto` is a swarm and then a local stage; the others run one stage alone",
    ),
    key(
        "budget",
        WHOLE,
        "Most evaluations in one search; default 2000 and 500 more for each variable",
    ),
    key(
        "tolerance",
        NUMBER,
        "Relative gain in the objective below which a local stage stops; default 1e-6, or 5e-4 if a percentile of a growth rate is constrained",
    ),
    key("seed", WHOLE, "Of the random numbers; default 1"),
];

const THRESHOLD: &[Key] = &[
    key(
        "vary",
        Named(&Section(&[
            key("from", Value, "Where the range starts"),
            key("to", Value, "Where it ends, above or below that"),
        ])),
        "The path of one parameter, with its range",
    ),
    Key {
        help: "Columns of points.parquet, each with its constraint; by default a growth rate of at most 0, or without `stability` a loop gain of at most 1",
        ..SUBJECT_TO
    },
    key(
        "points",
        WHOLE,
        "Number of even samples of the range, between which crossings are refined; default 33",
    ),
];

const OUTPUT: &[Key] = &[
    key(
        "bunches",
        Flag,
        "Write bunches.parquet; by default up to 10,000 points, and in a search for the optima",
    ),
    key(
        "profiles",
        Flag,
        "Write profiles.parquet; by default for a single point and for optima",
    ),
];

impl Shape {
    /// The shapes that this one stands for.
    pub fn choices(&self) -> &[Self] {
        if let Either(choices) = self {
            choices
        } else {
            std::slice::from_ref(self)
        }
    }

    pub fn keys(&self) -> &'static [Key] {
        self.choices()
            .iter()
            .find_map(|shape| {
                if let Section(keys) = shape {
                    Some(*keys)
                } else {
                    None
                }
            })
            .unwrap_or_default()
    }

    /// The shape of what stands under this key, name or index.
    pub fn child(&self, word: &str) -> Option<&'static Self> {
        self.choices().iter().find_map(|shape| match shape {
            Section(keys) => keys
                .iter()
                .find(|key| key.name == word)
                .map(|key| &key.shape),
            Named(inner) => Some(*inner),
            List(inner) => word.parse::<usize>().ok().map(|_| *inner),
            _ => None,
        })
    }

    pub fn unit(&self) -> Option<Unit> {
        self.choices().iter().find_map(|shape| {
            if let Quantity(unit) = shape {
                Some(*unit)
            } else {
                None
            }
        })
    }

    /// What a user may write here.
    pub fn describe(&self) -> String {
        let list =
            |shapes: &mut dyn Iterator<Item = String>| shapes.collect::<Vec<_>>().join(" or ");
        match self {
            Quantity(unit) => unit.noun().into(),
            Value => "a value".into(),
            Words(words) => list(&mut words.iter().map(|word| format!("`{word}`"))),
            Flag => "`true` or `false`".into(),
            Text => "a name".into(),
            File => "the path of a file".into(),
            Table => "the path of a file, or a table of numbers".into(),
            Self::Changes => "a section of paths and their values".into(),
            List(_) => "a list".into(),
            Section(_) => "a section of keys".into(),
            Named(_) => "a section of named entries".into(),
            Either(choices) => list(&mut choices.iter().map(Self::describe)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(shape: &Shape, path: &str, lines: &mut Vec<String>) {
        for key in shape.keys() {
            let path = format!("{path}.{}", key.name);
            let unit = key
                .shape
                .unit()
                .map(Unit::symbol)
                .filter(|symbol| !symbol.is_empty())
                .map_or(String::new(), |symbol| format!(" ({symbol})"));
            lines.push(format!(
                "| `{}` | {}{unit} | {} |",
                &path[1..],
                key.shape.describe(),
                key.help
            ));
            match &key.shape {
                Named(inner) => rows(inner, &format!("{path}.*"), lines),
                _ if ["head", "tail"].contains(&key.name) => {}
                shape => rows(shape, &path, lines),
            }
        }
    }

    #[test]
    fn the_reference_page_lists_every_key() {
        let mut lines = Vec::new();
        rows(&SPEC, "", &mut lines);
        crate::documented::assert_table("keys.md", "# Keys", &lines);
    }
}
