//! The ledger as a check: how much of the survey is accepted.

use super::{Measurements, Problems, skipped};
use crate::records::RemainingState;
use crate::store::report::{Check, Outcome};

const NAME: &str = "coverage";

impl Measurements<'_> {
    /// A survey takes many flights, so track that is left only warns. A flight that missed the plan altogether fails.
    pub(super) fn coverage_check(&self) -> Check {
        let (ledger, lengths) = (&self.report.lists.ledger, self.report.lists.ledger.lengths);
        if self.last_position.is_none() {
            return skipped(NAME, "no position was read, so no track is accepted; name its columns in [input]");
        }
        if lengths.planned_m.is_none() && lengths.survey_m == 0.0 {
            return skipped(NAME, "no survey line was flown");
        }
        let km = |metres: f64| format!("{:.2} km", metres / 1000.0);
        let mut problems = Problems::default();
        if lengths.to_fly_again_m > 0.0 {
            problems.push(|| format!("{} are to be flown again; see the reflight list", km(lengths.to_fly_again_m)));
        }
        if ledger.passes_left_out > 0 {
            problems.push(|| format!("the last {} passes are not judged; check a part", ledger.passes_left_out));
        }
        let (not_begun, begun): (Vec<_>, Vec<_>) =
            ledger.remaining.iter().partition(|piece| piece.state == RemainingState::NotBegun);
        for piece in &begun {
            problems.push(|| format!("line {}: {} were not flown", piece.line, km(piece.length_m)));
        }
        if let Some(first) = not_begun.first() {
            let (count, length) = (not_begun.len(), km(not_begun.iter().map(|piece| piece.length_m).sum()));
            problems.push(|| format!("planned lines not yet begun: {count}, of {length}; the first is {}", first.line));
        }
        let is_calibration = ledger.passes.iter().all(|pass| pass.calibration_m > 0.0);
        let has_missed = lengths.planned_m == Some(lengths.remaining_m) && !is_calibration;
        if has_missed {
            problems
                .push(|| "none of the flight lies on [flags.plan]; check its coordinates and line names".to_owned());
        }
        let planned =
            lengths.planned_m.map_or_else(|| "no plan".to_owned(), |metres| format!("{} planned", km(metres)));
        let summary = format!("{planned}, {} flown, {} accepted", km(lengths.survey_m), km(lengths.accepted_m));
        problems.check(NAME, if has_missed { Outcome::Fail } else { Outcome::Warn }, summary)
    }
}
