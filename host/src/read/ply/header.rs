//! The header of a PLY file.

use crate::Units;
use crate::read::text::{self, Lines};
use crate::read::{Fault, columns};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Ascii,
    Little,
    Big,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    fn named(name: &str) -> Result<Self, String> {
        Ok(match name {
            "char" | "int8" => Self::I8,
            "uchar" | "uint8" => Self::U8,
            "short" | "int16" => Self::I16,
            "ushort" | "uint16" => Self::U16,
            "int" | "int32" => Self::I32,
            "uint" | "uint32" => Self::U32,
            "int64" => Self::I64,
            "uint64" => Self::U64,
            "float" | "float32" => Self::F32,
            "double" | "float64" => Self::F64,
            _ => return Err(format!("unknown property type {}", text::quote(name))),
        })
    }

    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// The value at the start of `bytes`, which hold at least `size` of them.
    #[inline(always)]
    pub fn value(self, bytes: &[u8], encoding: Encoding) -> f64 {
        macro_rules! read {
            ($kind:ty) => {{
                let mut raw = [0; size_of::<$kind>()];
                raw.copy_from_slice(&bytes[..size_of::<$kind>()]);
                if encoding == Encoding::Big { <$kind>::from_be_bytes(raw) } else { <$kind>::from_le_bytes(raw) }
            }};
        }
        match self {
            Self::I8 => read!(i8).into(),
            Self::U8 => read!(u8).into(),
            Self::I16 => read!(i16).into(),
            Self::U16 => read!(u16).into(),
            Self::I32 => read!(i32).into(),
            Self::U32 => read!(u32).into(),
            Self::I64 => read!(i64) as f64,
            Self::U64 => read!(u64) as f64,
            Self::F32 => read!(f32).into(),
            Self::F64 => read!(f64),
        }
    }
}

pub(super) struct Property {
    /// The type of the length, if this is a list.
    pub length: Option<Scalar>,
    pub scalar: Scalar,
    /// Its place among x, y, z, u and v.
    pub slot: Option<usize>,
}

pub(super) struct Element {
    pub name: String,
    pub count: usize,
    pub properties: Vec<Property>,
}

impl Element {
    pub fn has(&self, slot: usize) -> bool {
        self.properties.iter().any(|property| property.slot == Some(slot))
    }

    /// The bytes in a binary record, unless it holds a list.
    pub fn stride(&self) -> Option<usize> {
        self.properties.iter().map(|property| property.length.is_none().then(|| property.scalar.size())).sum()
    }

    /// For the faces, which of their properties lists the corners: the first list.
    pub fn corners(&self) -> Option<usize> {
        self.properties.iter().position(|property| property.length.is_some()).filter(|_| self.name == "face")
    }

    /// What to call its records in a message.
    pub fn plural(&self) -> String {
        if self.name == "vertex" { "vertices".into() } else { format!("{} records", text::quote(&self.name)) }
    }
}

pub(super) struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
    /// Which element holds the points.
    pub vertex: usize,
    pub with_uv: bool,
    pub units: Option<Units>,
}

impl Header {
    /// Reads through the `end_header` line.
    pub fn parse(lines: &mut Lines) -> Result<Self, Fault> {
        if !super::starts(lines.rest) {
            return Err(Fault::at(1, "a PLY file starts with the line \"ply\""));
        }
        let (mut encoding, mut elements, mut units) = (None, Vec::new(), None);
        for (number, line) in lines {
            let line = line.to_ascii_lowercase();
            match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
                ["end_header"] => {
                    let encoding = encoding.ok_or_else(|| Fault::at(number, "the header has no format line"))?;
                    return Self::new(encoding, elements, units);
                }
                ["format", "ascii", ..] => encoding = Some(Encoding::Ascii),
                ["format", "binary_little_endian", ..] => encoding = Some(Encoding::Little),
                ["format", "binary_big_endian", ..] => encoding = Some(Encoding::Big),
                ["comment" | "obj_info", ..] => units = units.or_else(|| columns::stated_units(&line)),
                ref words @ ["format" | "element" | "property", ..] => {
                    declare(words, &mut elements).map_err(|reason| Fault::at(number, reason))?;
                }
                // Some exporters sign their files without the word `comment`.
                _ => {}
            }
        }
        Err(Fault::new("the file is cut off in its header"))
    }

    fn new(encoding: Encoding, elements: Vec<Element>, units: Option<Units>) -> Result<Self, Fault> {
        let has_points = |element: &Element| (0..3).all(|slot| element.has(slot));
        let vertex = elements.iter().position(|element| element.name == "vertex");
        let vertex = vertex.or_else(|| elements.iter().position(has_points)).filter(|&at| has_points(&elements[at]));
        let vertex = vertex.ok_or_else(|| Fault::new("the header declares no vertices with x, y and z"))?;
        let with_uv = elements[vertex].has(3) && elements[vertex].has(4);
        Ok(Self { encoding, elements, vertex, with_uv, units })
    }
}

fn declare(words: &[&str], elements: &mut Vec<Element>) -> Result<(), String> {
    let malformed = || format!("malformed header line {}", text::quote(&words.join(" ")));
    let (property, name) = match *words {
        ["element", name, count] => {
            let count = count.parse().map_err(|_| malformed())?;
            elements.push(Element { name: name.into(), count, properties: Vec::new() });
            return Ok(());
        }
        ["property", "list", length, scalar, name, ..] => {
            (Property { length: Some(Scalar::named(length)?), scalar: Scalar::named(scalar)?, slot: None }, name)
        }
        ["property", scalar, name, ref rest @ ..] => {
            let slot = ["x", "y", "z", "u", "v"].iter().position(|&known| known == name && rest.is_empty());
            (Property { length: None, scalar: Scalar::named(scalar)?, slot }, name)
        }
        _ => return Err(malformed()),
    };
    let element = elements.last_mut().ok_or("a property comes before any element")?;
    if property.slot.is_some_and(|slot| element.has(slot)) {
        return Err(format!("the property {name} is declared twice"));
    }
    element.properties.push(property);
    Ok(())
}
