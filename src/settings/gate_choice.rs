//! Which of a moment's gates are used.

use serde::{Deserialize, Serialize};
use toml::Value;

/// `use_gates`: `[first, last]`, or a list of such ranges. They count from 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct GateRanges {
    ranges: Vec<[usize; 2]>,
    is_list: bool,
}

impl GateRanges {
    /// The list that leaves these gates out of `count`. They are counted from 0 here.
    pub fn without(gates: &[usize], count: usize) -> Self {
        let kept: Vec<usize> = (0..count).filter(|gate| !gates.contains(gate)).collect();
        let runs = kept.chunk_by(|gate, next| gate + 1 == *next);
        Self { ranges: runs.map(|run| [run[0] + 1, run[run.len() - 1] + 1]).collect(), is_list: true }
    }
}

impl TryFrom<Value> for GateRanges {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let range = |value: &Value| match value.as_array()?[..] {
            [Value::Integer(first), Value::Integer(last)] => Some([first.try_into().ok()?, last.try_into().ok()?]),
            _ => None,
        };
        let list = || Some(Self { ranges: value.as_array()?.iter().map(range).collect::<Option<_>>()?, is_list: true });
        let only = range(&value).map(|only| Self { ranges: vec![only], is_list: false });
        only.or_else(list).ok_or("must be [first, last], or a list of such ranges: [[1, 9], [11, 20]]")
    }
}

impl From<GateRanges> for Value {
    fn from(GateRanges { ranges, is_list }: GateRanges) -> Self {
        let range = |&[first, last]: &[usize; 2]| Self::from(vec![first as i64, last as i64]);
        if is_list { Self::Array(ranges.iter().map(range).collect()) } else { range(&ranges[0]) }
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
        let ranges = &self.ranges.ranges;
        let are_apart = ranges.windows(2).all(|pair| pair[0][1] < pair[1][0]);
        !ranges.is_empty()
            && are_apart
            && ranges.iter().all(|&[first, last]| 1 <= first && first <= last && last <= self.of)
    }

    pub fn count(&self) -> usize {
        self.ranges.ranges.iter().map(|[first, last]| last + 1 - first).sum()
    }

    /// With a list of ranges, the columns of a file may include the gates that are left out.
    pub fn picks_columns(&self) -> bool {
        self.ranges.is_list
    }

    /// Those of `items` that belong to the chosen gates. There may be one for each chosen gate, for each from the first
    /// chosen to the last, or for each gate. Any other number of them is returned as it is.
    pub fn pick<T: Clone>(&self, items: &[T]) -> Vec<T> {
        let ranges = &self.ranges.ranges;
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
    fn leaving_gates_out_always_gives_a_list() {
        let written = |gates: &[usize]| Value::from(GateRanges::without(gates, 9)).to_string();
        assert_eq!([written(&[0, 3, 4]), written(&[7, 8])], ["[[2, 3], [6, 9]]", "[[1, 7]]"]);
        assert_eq!(["[[1, 7]]", "[1, 7]"].map(|ranges| choice(ranges).unwrap().picks_columns()), [true, false]);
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
