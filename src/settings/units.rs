//! Units as settings and survey files spell them.

use aipwatch_engine::{Field, Moment};
use serde::{Deserialize, Serialize};

use crate::records::printable;

/// A unit of the gates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum GateUnit {
    /// Per unit transmitter moment: 1000 to this power times the field's own unit.
    Absolute { field: Field, thousands: i32 },
    /// Of the primary field.
    Ppm,
}

const PREFIXES: [&str; 6] = ["f", "p", "n", "u", "m", ""];

/// Among `PREFIXES`.
fn own_prefix(field: Field) -> i32 {
    i32::from(field == Field::DbDt)
}

impl GateUnit {
    /// The field's own unit, in which samples, noise and results are.
    pub fn of(field: Field) -> Self {
        Self::Absolute { field, thousands: 0 }
    }

    /// What the gates of `moment` are taken to be in where neither the file nor the settings say.
    pub fn assumed_for(moment: &Moment) -> Self {
        if moment.normalisation.is_some() { Self::Ppm } else { Self::of(moment.field) }
    }

    /// The absolute units of `field`, the smallest first.
    pub fn all(field: Field) -> impl Iterator<Item = Self> {
        (0..PREFIXES.len() as i32).map(move |prefix| Self::Absolute { field, thousands: prefix - own_prefix(field) })
    }

    pub fn field(self) -> Option<Field> {
        if let Self::Absolute { field, .. } = self { Some(field) } else { None }
    }

    /// In its field's own unit; `None` for ppm.
    pub fn size(self) -> Option<f64> {
        if let Self::Absolute { thousands, .. } = self { Some(1000_f64.powi(thousands)) } else { None }
    }

    /// What turns gates of `moment` from this unit into that of its field, or why nothing does.
    pub fn factor_for(self, moment: &Moment) -> Result<f64, String> {
        let cause = match self.field() {
            None => "is relative to the primary field, so it needs the moment's `normalisation`",
            Some(Field::B) => "is a unit of the B field, so it needs field = \"B\"",
            Some(Field::DbDt) => "is a unit of dB/dt, so it needs field = \"dB/dt\"",
        };
        let factor = self.size().map_or(moment.one_ppm(), |size| (self.field() == Some(moment.field)).then_some(size));
        factor.ok_or_else(|| format!("{self} {cause}"))
    }

    /// Accepts ppm, and with a prefix any spelling of V/(A m^4) or its equal T/(s A m^2), and of T/(A m^2) or V s/(A m^4).
    pub fn parse(text: &str) -> Option<Self> {
        let letters = letters_of(text);
        let spelt = |field: Field, bases: &[&str], shift: i32| {
            let prefix = bases.iter().find_map(|base| letters.strip_suffix(base))?;
            let prefix = PREFIXES.iter().position(|&known| known == prefix)? as i32 + shift;
            (prefix >= 0).then_some(Self::Absolute { field, thousands: prefix - own_prefix(field) })
        };
        spelt(Field::DbDt, &["vam4", "vm4a", "vaturnsm4", "tsam2", "tsm2a", "tam2s"], 0)
            .or_else(|| spelt(Field::B, &["tam2", "tm2a", "vsam4"], 0))
            .or_else(|| spelt(Field::B, &["vmsam4"], -1))
            .or(["ppm", "ppmpeaktopeak"].contains(&letters.as_str()).then_some(Self::Ppm))
    }

    /// The unit that gates in `text`, such as µV, nT/s or fT, have once they are divided by the moment.
    pub fn of_raw(text: &str) -> Option<Self> {
        let letters = letters_of(text);
        let divided = |bases: &[&str], unit: &str| {
            Self::parse(&format!("{}{unit}", bases.iter().find_map(|base| letters.strip_suffix(base))?))
        };
        divided(&["v", "ts", "vm2", "va", "vam2"], "vam4").or_else(|| divided(&["t"], "tam2"))
    }

    /// Why gates in the unit `text` cannot be used as they stand.
    pub fn refusal(text: &str) -> Option<String> {
        let cause = match letters_of(text).as_str() {
            "ohmm" | "rhoaohmm" => "is a unit of apparent resistivity; export dB/dt or B",
            _ if Self::of_raw(text).is_some() => {
                "is not divided by the transmitter's moment and the receiver's area; \
                 `scale` and `divide_by_current` under [input] do that"
            }
            _ => return None,
        };
        Some(format!("`{}` {cause}", printable(text)))
    }
}

fn letters_of(text: &str) -> String {
    let plain = text.replace(['µ', 'μ'], "u").replace('⁴', "4").replace('²', "2").to_ascii_lowercase();
    plain.trim_start_matches("db/dt").chars().filter(char::is_ascii_alphanumeric).collect()
}

impl std::fmt::Display for GateUnit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let &Self::Absolute { field, thousands } = self else { return formatter.write_str("ppm") };
        write!(formatter, "{}{}", PREFIXES[(thousands + own_prefix(field)) as usize], &field.unit()[1..])
    }
}

impl TryFrom<String> for GateUnit {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).ok_or_else(|| {
            let forms = "must be \"V/(A m^4)\" or \"T/(A m^2)\", bare or with m, u, n, p or f; or \"ppm\"";
            Self::refusal(&text).unwrap_or_else(|| forms.to_owned())
        })
    }
}

impl From<GateUnit> for String {
    fn from(unit: GateUnit) -> Self {
        unit.to_string()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum HeightUnit {
    #[serde(rename = "m")]
    Metres,
    #[serde(rename = "ft")]
    Feet,
}

impl HeightUnit {
    pub fn parse(text: &str) -> Option<Self> {
        match letters_of(text).as_str() {
            "m" | "metre" | "metres" | "meter" | "meters" => Some(Self::Metres),
            "ft" | "foot" | "feet" => Some(Self::Feet),
            _ => None,
        }
    }

    pub fn in_metres(self) -> f64 {
        match self {
            Self::Metres => 1.0,
            Self::Feet => 0.3048,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum SpeedUnit {
    #[serde(rename = "m/s")]
    MetresPerSecond,
    #[serde(rename = "km/h")]
    KilometresPerHour,
    #[serde(rename = "kn")]
    Knots,
}

impl SpeedUnit {
    pub fn parse(text: &str) -> Option<Self> {
        match letters_of(text).as_str() {
            "ms" | "mpers" => Some(Self::MetresPerSecond),
            "kmh" | "kph" | "kmhr" => Some(Self::KilometresPerHour),
            "kn" | "kt" | "kts" | "knots" => Some(Self::Knots),
            _ => None,
        }
    }

    pub fn in_metres_per_second(self) -> f64 {
        match self {
            Self::MetresPerSecond => 1.0,
            Self::KilometresPerHour => 1.0 / 3.6,
            Self::Knots => 1852.0 / 3600.0,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum TimeUnit {
    #[serde(rename = "s")]
    Seconds,
    #[serde(rename = "ms")]
    Milliseconds,
    #[serde(rename = "h")]
    Hours,
    #[serde(rename = "days")]
    Days,
    /// A clock time written as a number: 134727.5 is 13:47:27.5.
    #[serde(rename = "hhmmss")]
    Clock,
}

impl TimeUnit {
    pub fn parse(text: &str) -> Option<Self> {
        match letters_of(text).as_str() {
            "s" | "sec" | "seconds" => Some(Self::Seconds),
            "ms" | "msec" | "milliseconds" => Some(Self::Milliseconds),
            "h" | "hr" | "hours" => Some(Self::Hours),
            "days" => Some(Self::Days),
            clock if clock.starts_with("hhmmss") => Some(Self::Clock),
            _ => None,
        }
    }

    pub fn in_seconds(self) -> f64 {
        match self {
            Self::Seconds | Self::Clock => 1.0,
            Self::Milliseconds => 1e-3,
            Self::Hours => 3600.0,
            Self::Days => 86_400.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_gate_units() {
        for (text, picovolts) in
            [("pV/(A.m^4)", 1.0), ("dB/dt [V/Am^4]", 1e12), ("µV/(A·m⁴)", 1e6), ("nT/s/(A m^2)", 1e3), ("PV/A/M4", 1.0)]
        {
            assert_eq!(
                GateUnit::parse(text).map(|unit| unit.factor_for(&Moment::default())),
                Some(Ok(picovolts)),
                "{text}"
            );
            assert_eq!(GateUnit::refusal(text), None);
        }
        let of_b = Moment { field: Field::B, ..Moment::default() };
        for (text, femtotesla) in [("fT/(A m^2)", 1.0), ("pV.ms/(A.m^4)", 1.0), ("pT/Am²", 1e3), ("pV s/(A m^4)", 1e3)]
        {
            let unit = GateUnit::parse(text).unwrap();
            assert_eq!((unit.factor_for(&of_b), GateUnit::parse(&unit.to_string())), (Ok(femtotesla), Some(unit)));
            assert!(unit.factor_for(&Moment::default()).unwrap_err().contains("B field"), "{text}");
        }
        assert!(GateUnit::parse("ppm").unwrap().factor_for(&of_b).unwrap_err().contains("primary"));
        for (text, cause) in [("fT", "moment"), ("nT/s", "moment"), ("Ohm m", "resistivity")] {
            assert_eq!(GateUnit::parse(text), None);
            assert!(GateUnit::refusal(text).unwrap().contains(cause), "{text}");
        }
    }
}
