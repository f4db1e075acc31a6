//! What a table's headings say: which columns hold x, y, z, u and v, and in what unit.

use super::fields::Separator;
use crate::Units;

/// The columns that a row of headings names.
pub(super) struct Headings {
    /// The columns of x, y, z, u and v.
    pub slots: [Option<usize>; 5],
    pub width: usize,
    pub units: Option<Units>,
    /// Why the headings cannot be followed.
    pub conflict: Option<String>,
}

/// Other names for x, y and z. They give way to the letters themselves.
const SYNONYMS: [&[&str]; 3] = [
    &["easting", "east", "e", "rechtswert", "px"],
    &["northing", "north", "n", "hochwert", "py"],
    &["elevation", "elev", "height", "h", "altitude", "alt", "depth", "höhe", "pz"],
];
/// Words that may stand beside the name of an axis, as in `Position X` or `x_coord`.
const FILLERS: &[&str] = &["coord", "coords", "coordinate", "pos", "position", "point", "vertex", "value", "axis"];

impl Headings {
    /// Reads `line` as headings, if it names at least two of x, y and z.
    pub fn parse(line: &str, separator: Separator) -> Option<Self> {
        let line = line.trim_start_matches(['#', '/', '%', '!', ' ']).to_lowercase();
        let mut names: Vec<String> = Vec::new();
        for field in separator.split(&line) {
            match names.last_mut() {
                Some(name) if separator == Separator::Blank && field.starts_with(['(', '[']) => name.push_str(field),
                _ => names.push(field.into()),
            }
        }
        while names.pop_if(|name| name.is_empty()).is_some() {}
        let parsed: Vec<_> = names.iter().map(|name| name_and_units(name)).collect();
        let named = |name: &str| (0..names.len()).filter(|&column| parsed[column].0 == name).collect::<Vec<_>>();

        let (mut slots, mut conflict) = ([None; 5], None);
        for (slot, letter) in ["x", "y", "z", "u", "v"].into_iter().enumerate() {
            let columns = named(letter);
            if columns.len() > 1 {
                conflict = Some(format!("more than one column is named {letter}"));
            }
            let synonym = || SYNONYMS.get(slot)?.iter().find_map(|name| named(name).first().copied());
            slots[slot] = columns.first().copied().or_else(synonym);
        }
        // Beside a third component, u and v are a velocity or a displacement.
        if slots[3].is_none() || slots[4].is_none() || !named("w").is_empty() {
            slots[3..].fill(None);
        }
        let units: Vec<_> = slots[..3].iter().flatten().filter_map(|&column| parsed[column].1).collect();
        if let Some(other) = units.iter().find(|&&other| other != units[0]) {
            conflict = Some(format!("the coordinates are in different units, {} and {other}", units[0]));
        }
        let headings = Self { slots, width: names.len(), units: units.first().copied(), conflict };
        (slots[..3].iter().flatten().count() >= 2).then_some(headings)
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// Takes a lower-case heading such as `position x [mm]` apart.
fn name_and_units(heading: &str) -> (String, Option<Units>) {
    let (name, bracket) = heading.split_once(['(', '[']).unwrap_or((heading, ""));
    let kept = words(name).filter(|word| !FILLERS.contains(word) && units_named(word).is_none());
    (kept.collect::<Vec<_>>().join(" "), words(name).chain(words(bracket)).filter_map(units_named).last())
}

/// The unit in a remark such as `Units: mm`.
pub(super) fn stated_units(line: &str) -> Option<Units> {
    let line = line.to_lowercase();
    let after = words(&line).skip_while(|word| !matches!(*word, "unit" | "units")).skip(1);
    after.take(2).map_while(units_named).last()
}

fn units_named(word: &str) -> Option<Units> {
    Some(match word {
        "mm" | "millimetre" | "millimetres" | "millimeter" | "millimeters" => Units::Millimetre,
        "cm" | "centimetre" | "centimetres" | "centimeter" | "centimeters" => Units::Centimetre,
        "m" | "metre" | "metres" | "meter" | "meters" => Units::Metre,
        "in" | "inch" | "inches" => Units::Inch,
        "ft" | "foot" | "feet" => Units::Foot,
        _ => return None,
    })
}
