//! Sets of intervals along one pass or one planned line.

/// From and to, in metres.
pub type Span = [f64; 2];

/// Ascending, and none touches another.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Spans(Vec<Span>);

impl FromIterator<Span> for Spans {
    /// The spans may overlap, and each may run either way.
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        let ascending = spans.into_iter().map(|[one, other]| [one.min(other), one.max(other)]);
        let mut spans: Vec<Span> = ascending.filter(|[from, to]| from < to).collect();
        spans.sort_by(|one, other| one[0].total_cmp(&other[0]));
        spans.dedup_by(|next, kept| {
            let touches = next[0] <= kept[1] + Self::TOUCHING_M;
            if touches {
                kept[1] = kept[1].max(next[1]);
            }
            touches
        });
        Self(spans)
    }
}

impl Spans {
    /// Ends that were reached by different sums differ by rounding.
    pub const TOUCHING_M: f64 = 1e-3;

    pub fn iter(&self) -> impl Iterator<Item = Span> + Clone + '_ {
        self.0.iter().copied()
    }

    pub fn length_m(&self) -> f64 {
        self.iter().fold(0.0, |sum, [from, to]| sum + (to - from))
    }

    /// The parts that lie within a span, which may run either way.
    pub fn within(&self, [one, other]: Span) -> impl Iterator<Item = Span> + '_ {
        let (low, high) = (one.min(other), one.max(other));
        let from_low = &self.0[self.0.partition_point(|span| span[1] <= low)..];
        from_low.iter().take_while(move |span| span[0] < high).map(move |span| [span[0].max(low), span[1].min(high)])
    }

    /// Whether any part lies within `span` or next to it.
    pub fn touches(&self, [from, to]: Span) -> bool {
        self.within([from - Self::TOUCHING_M, to + Self::TOUCHING_M]).next().is_some()
    }

    pub fn minus(&self, other: &Self) -> Self {
        let mut left = Vec::new();
        for [mut from, to] in self.iter() {
            for cut in other.within([from, to]) {
                left.push([from, cut[0]]);
                from = cut[1];
            }
            left.push([from, to]);
        }
        left.retain(|[from, to]| to - from > Self::TOUCHING_M);
        Self(left)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn lengths_are_those_of_counting_metre_by_metre(sets in prop::array::uniform2(prop::collection::vec([0..40_u8, 0..40_u8], 0..5))) {
            let holds = |set: &[[u8; 2]], metre: u8| set.iter().any(|&[a, b]| (a.min(b)..a.max(b)).contains(&metre));
            let [one, other] = sets.each_ref().map(|set| set.iter().map(|span| span.map(f64::from)).collect::<Spans>());
            let left = (0..40).filter(|&metre| holds(&sets[0], metre) && !holds(&sets[1], metre));
            prop_assert_eq!(one.minus(&other).length_m(), left.count() as f64);
        }
    }
}
