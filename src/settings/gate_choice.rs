//! Which of a moment's gates are used.

use serde::{Deserialize, Serialize};
use toml::Value;

/// `use_gates`: `[first, last]`, or a list of such ranges. They count from 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct GateRanges(Vec<[usize; 2]>);

impl TryFrom<Value> for GateRanges {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let range = |value: &Value| match value.as_array()?[..] {
            [Value::Integer(first), Value::Integer(last)] => Some([first.try_into().ok()?, last.try_into().ok()?]),
            _ => None,
        };
        let ranges = range(&value).map(|only| vec![only]).or_else(|| value.as_array()?.iter().map(range).collect());
        ranges.map(Self).ok_or("must be [first, last], or a list of such ranges: [[1, 9], [11, 20]]")
    }
}

impl From<GateRanges> for Value {
    fn from(GateRanges(ranges): GateRanges) -> Self {
        let range = |&[first, last]: &[usize; 2]| Self::from(vec![first as i64, last as i64]);
        if let [only] = &ranges[..] { range(only) } else { Self::Array(ranges.iter().map(range).collect()) }
    }
}

/// Ranges among a known number of gates.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GateChoice {
    pub ranges: GateRanges,
    pub of: usize,
}

impl GateChoice {
    /// Whether the ranges rise, do not overlap and lie among the gates.
    pub fn is_valid(&self) -> bool {
        let ranges = &self.ranges.0;
        let are_apart = ranges.windows(2).all(|pair| pair[0][1] < pair[1][0]);
        !ranges.is_empty()
            && are_apart
            && ranges.iter().all(|&[first, last]| 1 <= first && first <= last && last <= self.of)
    }

    pub fn count(&self) -> usize {
        self.ranges.0.iter().map(|[first, last]| last + 1 - first).sum()
    }

    pub fn has_several_ranges(&self) -> bool {
        self.ranges.0.len() > 1
    }

    /// Those of `items` that belong to the chosen gates. There may be one for each chosen gate, for each from the first
    /// chosen to the last, or for each gate. Any other number of them is returned as it is.
    pub fn pick<T: Clone>(&self, items: &[T]) -> Vec<T> {
        let ranges = &self.ranges.0;
        let (first, last) = (ranges[0][0], ranges[ranges.len() - 1][1]);
        let number_of_first = match items.len() {
            count if count == self.of => 1,
            count if count == last + 1 - first => first,
            _ => return items.to_vec(),
        };
        ranges
            .iter()
            .flat_map(|[first, last]| &items[first - number_of_first..=last - number_of_first])
            .cloned()
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choice(ranges: &str) -> Option<GateChoice> {
        toml::from_str(&format!("ranges = {ranges}\nof = 9")).ok().filter(GateChoice::is_valid)
    }

    #[test]
    fn the_chosen_are_found_among_all_gates_their_span_or_themselves() {
        let choice = choice("[[2, 3], [5, 5], [7, 8]]").unwrap();
        for given in [(1..=9).collect(), (2..=8).collect(), vec![2, 3, 5, 7, 8]] {
            assert_eq!(choice.pick::<i32>(&given), [2, 3, 5, 7, 8]);
        }
    }

    #[test]
    fn two_numbers_are_a_range_and_ranges_must_rise() {
        assert_eq!(choice("[2, 8]").unwrap().count(), 7);
        for wrong in
            ["[]", "[2, 5, 8]", "[0, 3]", "[3, 10]", "[5, 2]", "[[1, 4], [4, 6]]", "[[5, 6], [1, 2]]", "[[1, 2], 4]"]
        {
            assert_eq!(choice(wrong), None, "{wrong}");
        }
    }
}
