//! The result of one sounding, and its line of `results.jsonl`.

use std::collections::BTreeMap;

use aipwatch_engine::{DepthProfile, Inversion, Products, Quantiles, Section, Workings};
use serde::de::value::MapDeserializer;
use serde::de::{DeserializeOwned, Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;

use super::{Flag, Judgement, Quality, Station, Verdict};

/// Of a line of `results.jsonl`. Fields may be added within a version.
pub const RESULT_VERSION: u32 = 1;

/// Why a flag was raised.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub flag: Flag,
    /// In plain words, with units.
    pub reason: String,
    #[serde(deserialize_with = "null_as_nan")]
    pub value: f64,
    #[serde(deserialize_with = "null_as_nan")]
    pub limit: f64,
}

fn null_as_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    if deserializer.is_human_readable() {
        Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
    } else {
        f64::deserialize(deserializer)
    }
}

/// How deep the top of the settings' target could have been, and still have been detected.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DepthSeen {
    /// Under this sounding's cover, at its height and with its noise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ip_depth_seen_m: Option<f64>,
    /// Where that is short of the required depth: the same at the planned height and the stated noise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ip_depth_as_planned_m: Option<f64>,
}

/// One line of `results.jsonl`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SoundingResult {
    pub station: Station,
    /// The run's seed. The sounding's own is derived from it and the sounding's number.
    pub seed: u64,
    pub effort: f64,
    /// The stacked gates that were inverted.
    pub gates: Vec<f64>,
    /// `None` with `not_inverted` set.
    pub inversion: Option<Inversion>,
    pub not_inverted: Option<String>,
    pub depth_seen: DepthSeen,
    /// Set once an inversion has been judged. The releases stored none: see `verdict::recall`.
    pub judgement: Option<Judgement>,
    /// Written as `flags` (the names) and `findings`.
    pub findings: Vec<Finding>,
    pub workings: Workings,
}

impl SoundingResult {
    pub fn quality(&self) -> Quality<'_> {
        Quality::of(&self.station, &self.findings)
    }

    pub fn verdict(&self) -> Option<Verdict> {
        self.judgement.map(|judgement| judgement.verdict)
    }

    /// Under plain layers alone, where they fit.
    pub fn if_plain(&self) -> Option<&Section> {
        self.inversion.as_ref()?.products.if_plain.as_ref().filter(|_| self.judgement.is_some_and(|it| it.plain_fits))
    }

    /// The same, where it stands in for the posterior of all explanations: in `conductor`, and in all that is drawn.
    pub fn drawn_plain(&self) -> Option<&Section> {
        self.if_plain().filter(|_| self.judgement.is_some_and(|judgement| judgement.rests_on_plain))
    }

    /// The section that is drawn.
    pub fn drawn_conductivity(&self) -> Option<&DepthProfile> {
        let all = &self.inversion.as_ref()?.products.log10_conductivity;
        Some(self.drawn_plain().map_or(all, |plain| &plain.log10_conductivity))
    }

    pub fn conductance_if_plain_s(&self) -> Option<Quantiles> {
        Some(self.if_plain()?.conductance_s)
    }

    /// From the same posterior as the drawn section.
    pub fn depth_to_conductor_m(&self) -> Option<Quantiles> {
        let all = self.inversion.as_ref()?.products.depth_to_conductor_m;
        self.drawn_plain().map_or(all, |plain| plain.depth_to_conductor_m)
    }

    /// Those of the findings, each once.
    pub fn flags(&self) -> Vec<Flag> {
        let mut flags = Vec::new();
        for finding in &self.findings {
            if !flags.contains(&finding.flag) {
                flags.push(finding.flag);
            }
        }
        flags
    }

    /// As stored in `results.jsonl`, with the line ending.
    pub fn to_json_line(&self) -> Vec<u8> {
        let mut line = serde_json::to_vec(self).expect("results have only string keys");
        line.push(b'\n');
        line
    }
}

impl Serialize for SoundingResult {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Default, Serialize)]
        struct Nulls {
            ln_bfipd: (),
            ln_bfipd_se: (),
            ln_bfipd_is_lower_bound: (),
            conductance_s: (),
            misfit: (),
        }
        #[derive(Serialize)]
        struct Flat<'a> {
            #[serde(flatten)]
            station: &'a Station,
            version: u32,
            seed: u64,
            effort: f64,
            flags: Vec<Flag>,
            findings: &'a [Finding],
            verdict: Option<Verdict>,
            judgement: Option<Judgement>,
            not_inverted: &'a Option<String>,
            conductance_if_plain_s: Option<Quantiles>,
            depth_to_conductor_m: Option<Quantiles>,
            #[serde(flatten)]
            nulls: Option<Nulls>,
            #[serde(flatten)]
            depth_seen: DepthSeen,
            #[serde(flatten)]
            inversion: &'a Option<Inversion>,
            gates: &'a [f64],
            #[serde(flatten)]
            workings: &'a Workings,
        }
        Flat {
            station: &self.station,
            version: RESULT_VERSION,
            seed: self.seed,
            effort: self.effort,
            flags: self.flags(),
            findings: &self.findings,
            verdict: self.verdict(),
            judgement: self.judgement,
            not_inverted: &self.not_inverted,
            conductance_if_plain_s: self.conductance_if_plain_s(),
            depth_to_conductor_m: self.depth_to_conductor_m(),
            nulls: self.inversion.is_none().then(Nulls::default),
            depth_seen: self.depth_seen,
            inversion: &self.inversion,
            gates: &self.gates,
            workings: &self.workings,
        }
        .serialize(serializer)
    }
}

/// Reads the parts from one table of raw fields: `serde(flatten)` would be slower and would hide a bad inversion.
impl<'de> Deserialize<'de> for SoundingResult {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Own {
            version: u32,
            seed: u64,
            effort: f64,
            findings: Vec<Finding>,
            judgement: Option<Judgement>,
            not_inverted: Option<String>,
            ln_bfipd: Option<f64>,
            gates: Vec<Option<f64>>,
        }
        fn part<T: DeserializeOwned, E: Error>(fields: &BTreeMap<String, Box<RawValue>>) -> Result<T, E> {
            let pairs = fields.iter().map(|(name, value)| (name.as_str(), &**value));
            T::deserialize(MapDeserializer::<_, serde_json::Error>::new(pairs)).map_err(E::custom)
        }

        let Fields { raw: fields, products } = deserializer.deserialize_map(Fields::default())?;
        let own: Own = part(&fields)?;
        if own.version != RESULT_VERSION {
            return Err(D::Error::custom(format!("result version {} needs a newer aipwatch", own.version)));
        }
        Ok(Self {
            station: part(&fields)?,
            seed: own.seed,
            effort: own.effort,
            gates: own.gates.into_iter().map(|gate| gate.unwrap_or(f64::NAN)).collect(),
            inversion: own.ln_bfipd.map(|_| Ok(Inversion { products, ..part(&fields)? })).transpose()?,
            not_inverted: own.not_inverted,
            depth_seen: part(&fields)?,
            judgement: own.judgement,
            findings: own.findings,
            workings: part(&fields)?,
        })
    }
}

/// The products are most of a line, so they are parsed in the one pass that finds the other fields.
#[derive(Default)]
struct Fields {
    raw: BTreeMap<String, Box<RawValue>>,
    products: Products,
}

impl<'de> Visitor<'de> for Fields {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a result")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let value = if name == "products" {
                self.products = map.next_value()?;
                RawValue::from_string("{}".into()).map_err(A::Error::custom)?
            } else {
                map.next_value()?
            };
            self.raw.insert(name, value);
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_is_flat_and_reads_back() {
        let products = Products { depth_edges_m: vec![0.0, 2.4], ..Products::default() };
        let finding = Finding { flag: Flag::Ip, reason: "why".into(), value: 7.5, limit: 3.0 };
        let result = SoundingResult {
            station: Station { sounding: 4, line: "L1".into(), ..Station::default() },
            gates: vec![0.1, -2e-7],
            inversion: Some(Inversion { ln_bfipd: 7.5, products, ..Inversion::default() }),
            depth_seen: DepthSeen { ip_depth_seen_m: Some(80.0), ip_depth_as_planned_m: None },
            findings: vec![finding.clone(), finding],
            ..SoundingResult::default()
        };
        let line = result.to_json_line();
        let json: serde_json::Value = serde_json::from_slice(&line).unwrap();
        assert_eq!((&json["sounding"], &json["ln_bfipd"]), (&4.into(), &7.5.into()));
        assert_eq!(json["flags"], serde_json::json!(["ip"]));
        assert_eq!(serde_json::from_slice::<SoundingResult>(&line).unwrap(), result);
    }

    #[test]
    fn a_refused_stack_has_nulls_and_its_reason() {
        let result = SoundingResult {
            gates: vec![f64::NAN],
            not_inverted: Some("no height".into()),
            findings: vec![Finding { flag: Flag::Altimeter, reason: String::new(), value: f64::NAN, limit: 1.0 }],
            ..SoundingResult::default()
        };
        let line = String::from_utf8(result.to_json_line()).unwrap();
        assert!(line.contains(r#""ln_bfipd":null"#) && line.contains(r#""conductance_s":null"#), "{line}");
        let read: SoundingResult = serde_json::from_str(&line).unwrap();
        assert!(read.gates[0].is_nan() && read.findings[0].value.is_nan() && read.inversion.is_none());
        assert_eq!(read.not_inverted.as_deref(), Some("no height"));
    }
}
