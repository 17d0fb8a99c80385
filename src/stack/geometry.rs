//! The geometry of a stack, from the angles and offsets of its samples.

use aipwatch_engine::{Geometry, System};

use crate::records::Sample;
use crate::records::statistics::median;
use crate::settings::GeometrySettings;

/// `None` if nothing of it was read, or it is not to be modelled. What was not read is nominal.
pub fn of(members: &[Sample], system: &System, settings: &GeometrySettings) -> Option<Box<Geometry>> {
    if !settings.modelled {
        return None;
    }
    let read = |sign: i8, value: &dyn Fn(&Sample) -> Option<f64>| {
        median(members.iter().filter_map(value)).map(|value| f64::from(sign) * value + 0.0)
    };
    let pitch_deg = read(settings.pitch_sign, &|sample| sample.pitch_deg);
    let roll_deg = read(settings.roll_sign, &|sample| sample.roll_deg);
    let mut geometry =
        Geometry { pitch_deg: pitch_deg.unwrap_or(0.0), roll_deg: roll_deg.unwrap_or(0.0), ..Geometry::default() };
    if members.iter().all(|sample| sample.receiver.is_none()) {
        return pitch_deg.or(roll_deg).map(|_| Box::new(geometry));
    }
    let three = |signs: [i8; 3], nominal: [f64; 3], values: fn(&Sample) -> Option<[Option<f64>; 3]>| {
        let found = [0, 1, 2].map(|axis| read(signs[axis], &|sample| values(sample)?[axis]));
        found.iter().any(Option::is_some).then(|| [0, 1, 2].map(|axis| found[axis].unwrap_or(nominal[axis])))
    };
    let (position_m, attitude_deg) = (system.receiver_position_m(&geometry), system.receiver_attitude_deg(&geometry));
    geometry.receiver_offset_m =
        three(settings.offset_signs, position_m, |sample| Some(sample.receiver.as_ref()?.offset_m));
    geometry.receiver_attitude_deg =
        three(settings.angle_signs(), attitude_deg, |sample| Some(sample.receiver.as_ref()?.attitude_deg));
    Some(Box::new(geometry))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::ReceiverReading;
    use crate::settings::Settings;

    #[test]
    fn readings_take_the_signs_of_the_settings_and_what_is_unread_is_nominal() {
        let sample = |pitch_deg: f64| {
            let reading =
                ReceiverReading { offset_m: [Some(110.0), None, None], attitude_deg: [Some(2.0), None, Some(5.0)] };
            Sample { pitch_deg: Some(pitch_deg), receiver: reading.if_any(), ..Sample::default() }
        };
        let (members, system) = ([3.0, 40.0, 4.0].map(sample), Settings::tempest().system);
        let turned = GeometrySettings { pitch_sign: -1, offset_signs: [-1, 1, 1], ..GeometrySettings::default() };
        let (receiver_offset_m, receiver_attitude_deg) = (Some([-110.0, 0.0, -52.0]), Some([-2.0, 0.0, 5.0]));
        let wanted = Geometry { pitch_deg: -4.0, roll_deg: 0.0, receiver_offset_m, receiver_attitude_deg };
        assert_eq!(of(&members, &system, &turned).as_deref(), Some(&wanted));
        assert_eq!(of(&members, &system, &GeometrySettings { modelled: false, ..turned.clone() }), None);
        assert_eq!(of(&[Sample::default()], &system, &turned), None);
    }
}
