//! A pulse as users type it.

/// A lobe with under this share of the largest one's area is ringing, or the start of the next pulse.
const LEAST_LOBE: f64 = 0.25;

/// Without repeated points, and positive. The model's decays are positive after a positive pulse, as the data's are once
/// they have been read. Pulses alternate, so a negative one describes the same transmitter.
pub fn upright(typed: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut points = typed.to_vec();
    points.dedup();
    if is_negative(&points) {
        points.iter_mut().for_each(|point| point[1] = 0.0 - point[1]);
    }
    points
}

/// By the last lobe of current, since a burst may list an earlier pulse of the other sign.
fn is_negative(points: &[[f64; 2]]) -> bool {
    let areas: Vec<_> = points.windows(2).map(|pair| (pair[1][0] - pair[0][0]) * (pair[0][1] + pair[1][1])).collect();
    let lobes: Vec<f64> = areas.chunk_by(|one, next| one * next > 0.0).map(|lobe| lobe.iter().sum()).collect();
    let largest = lobes.iter().fold(0.0_f64, |largest, lobe| largest.max(lobe.abs()));
    lobes.iter().rfind(|lobe| lobe.abs() >= LEAST_LOBE * largest).is_some_and(|&lobe| lobe < 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pulse_of_either_sign_comes_out_positive() {
        let triangle = vec![[-4.0, 0.0], [-2.0, 1.0], [0.0, 0.0], [0.1, -0.02], [0.2, 0.0]];
        let square = vec![[-20.0, 1.0], [-0.1, 1.0], [0.0, -1.0]];
        let burst = vec![[-9.0, 0.0], [-7.0, -1.0], [-6.9, 0.0], [-2.0, 0.0], [-0.1, 1.0], [0.0, 0.0]];
        for pulse in [triangle, square, burst] {
            let turned_and_repeated: Vec<_> =
                pulse.iter().flat_map(|&[time_s, current]| [[time_s, -current]; 2]).collect();
            assert_eq!([upright(&pulse), upright(&turned_and_repeated)], [pulse.clone(), pulse]);
        }
    }
}
