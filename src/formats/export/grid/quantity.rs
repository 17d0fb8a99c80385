//! What a grid shows.

use anyhow::{Context, ensure};

use crate::formats::export::fields::{Cell, Field, Shape};
use crate::records::SoundingResult;

#[derive(Debug, Clone, PartialEq)]
pub enum Quantity {
    /// The median conductance that the page and the terminal show.
    DrawnConductance,
    /// A column of the exports. A name without its `_p50` stands for the median.
    Field(String),
    /// Mean conductivity between a top and a base.
    ConductivityByDepth([f64; 2]),
    /// Mean conductivity between a lower and an upper elevation.
    ConductivityByElevation([f64; 2]),
}

/// A quantity, as it is read from results.
pub struct Layer {
    pub name: String,
    pub unit: &'static str,
    pub meaning: String,
    pub read: Read,
}

type Read = Box<dyn Fn(&SoundingResult) -> Option<f64>>;

impl Layer {
    /// Conductances and conductivities span decades.
    pub fn is_logarithmic(&self) -> bool {
        matches!(self.unit, "S" | "S/m")
    }
}

impl Quantity {
    /// `example` is a result of the survey, which shows its named depth ranges.
    pub fn layer(&self, example: &SoundingResult) -> anyhow::Result<Layer> {
        let conductivity =
            |meaning: String, read: Read| Layer { name: "conductivity".into(), unit: "S/m", meaning, read };
        Ok(match *self {
            Self::DrawnConductance => Layer {
                name: "conductance".into(),
                unit: "S",
                meaning: "conductance of the drawn section, median".into(),
                read: Box::new(|result| Some(result.judgement?.conductance_s)),
            },
            Self::Field(ref name) => {
                let field = field_named(name, example)?;
                let (name, unit, meaning) = (field.name.clone(), field.unit, field.meaning.clone());
                let read = move |result: &SoundingResult| match field.exact_cells(result).next() {
                    Some(Cell::Number(number)) => Some(number),
                    _ => None,
                };
                Layer { name, unit, meaning, read: Box::new(read) }
            }
            Self::ConductivityByDepth(depths_m @ [top_m, base_m]) => conductivity(
                format!("mean conductivity from {top_m} to {base_m} m below the ground"),
                Box::new(move |result| mean_conductivity(result, depths_m)),
            ),
            Self::ConductivityByElevation([lower_m, upper_m]) => {
                ensure!(
                    example.station.elevation_m.is_some(),
                    "these results have no elevation of the ground; name its column under [input] and invert again, or use --depth"
                );
                let read = move |result: &SoundingResult| {
                    let ground_m = result.station.elevation_m?;
                    mean_conductivity(result, [ground_m - upper_m, ground_m - lower_m])
                };
                conductivity(format!("mean conductivity from {lower_m} to {upper_m} m of elevation"), Box::new(read))
            }
        })
    }
}

fn field_named(name: &str, example: &SoundingResult) -> anyhow::Result<Field> {
    let mut shape = Shape::default();
    shape.include(example);
    let mut fields = shape.fields(false);
    fields.retain(|field| field.decimals.is_some());
    let short = |field: &Field| field.name.replace("_p50", "");
    let found = fields
        .iter()
        .position(|field| field.name == name)
        .or_else(|| fields.iter().position(|field| short(field) == name));
    let index = found.with_context(|| {
        let names =
            fields.iter().filter(|field| !field.name.contains("_p05") && !field.name.contains("_p95")).map(short);
        format!(
            "--field {name} is not a number of these results; choose one of {}",
            names.collect::<Vec<_>>().join(", ")
        )
    })?;
    Ok(fields.swap_remove(index))
}

/// Of the median section that the page draws. `None` if the middle of the range lies in the air, or below the depth of
/// investigation, where the section shows only the prior.
fn mean_conductivity(result: &SoundingResult, [top_m, base_m]: [f64; 2]) -> Option<f64> {
    let (profile, edges_m) = (result.drawn_conductivity()?, &result.inversion.as_ref()?.products.depth_edges_m);
    if !(0.0..=f64::from(profile.depth_of_investigation_m)).contains(&top_m.midpoint(base_m)) {
        return None;
    }
    let (mut conductance_s, mut thickness_m) = (0.0, 0.0);
    for (cell_m, &log10) in edges_m.windows(2).zip(&profile.p50) {
        let within_m = (base_m.min(cell_m[1].into()) - top_m.max(cell_m[0].into())).max(0.0);
        conductance_s += within_m * 10_f64.powf(log10.into());
        thickness_m += within_m;
    }
    (thickness_m > 0.0).then(|| conductance_s / thickness_m)
}

#[cfg(test)]
mod tests {
    use aipwatch_engine::{Inversion, Quantiles};

    use super::*;

    /// 10 m of 0.1 S/m over 0.01 S/m, seen to 40 m, under ground at 100 m.
    fn layered() -> SoundingResult {
        let mut inversion =
            Inversion { conductance_s: Quantiles { p05: 1.0, p50: 2.0, p95: 4.0 }, ..Inversion::default() };
        let products = &mut inversion.products;
        products.depth_edges_m = vec![0.0, 10.0, 100.0];
        (products.log10_conductivity.p50, products.log10_conductivity.depth_of_investigation_m) =
            (vec![-1.0, -2.0], 40.0);
        let mut result = SoundingResult { inversion: Some(inversion), ..SoundingResult::default() };
        result.station.elevation_m = Some(100.0);
        result
    }

    #[test]
    fn values_are_those_worked_by_hand() {
        use Quantity::*;
        let read = |quantity: Quantity| {
            (quantity.layer(&layered()).unwrap().read)(&layered()).map(|value| (value * 1e6).round() / 1e6)
        };
        assert_eq!(read(Field("conductance_s".into())), Some(2.0));
        assert_eq!(read(Field("conductance_p95_s".into())), Some(4.0));
        assert_eq!(read(ConductivityByDepth([5.0, 25.0])), Some((0.5 + 0.15) / 20.0));
        assert_eq!(read(ConductivityByElevation([80.0, 105.0])), Some(0.055));
        assert_eq!([read(ConductivityByDepth([30.0, 60.0])), read(ConductivityByElevation([95.0, 120.0]))], [None; 2]);
        let refusal = Field("flags".into()).layer(&layered()).err().unwrap().to_string();
        assert!(refusal.contains("ln_bfipd, ") && refusal.contains("depth_to_conductor_m"), "{refusal}");
    }
}
