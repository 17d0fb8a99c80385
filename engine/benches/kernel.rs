//! Times the kernel on every instruction set, and prints one JSON line a case for `kernel_against_peer.py`.

#[path = "../tests/common/mod.rs"]
mod common;

use std::hint::black_box;
use std::time::Instant;

use aipwatch_engine::{Earth, InstructionSet, Operator};

const CALLS: u32 = 200;
const ROUNDS: usize = 400;

/// With this argument it waits for a line of input after each case, while the peer is timed.
const IN_TURN: &str = "--in-turn";
/// With this argument it times TEMPEST's X and Z together, and not VTEM.
const TEMPEST: &str = "--tempest";

/// Layers thin and resistive enough that nearly every frequency sees them all, so the kernel can skip little.
fn earth(layers: usize, chargeable: bool) -> Earth {
    let conductivity: Vec<f64> = [0.01, 0.1, 0.03, 0.1, 0.001].into_iter().cycle().take(layers).collect();
    let plain = Earth::plain(&conductivity, &vec![20.0; layers - 1]);
    if chargeable { plain.chargeable(&vec![0.5; layers], 1e-3, 0.5) } else { plain }
}

fn main() {
    let system = common::system(if std::env::args().any(|argument| argument == TEMPEST) { "tempest" } else { "vtem" });
    let (height_m, offset_m) = (system.usual_height_m(), system.receiver_offset_m);
    let started = Instant::now();
    let operator = Operator::fit(&system);
    eprintln!("fitted the operator in {:.1} s", started.elapsed().as_secs_f64());
    for layers in [1, 3, 5, 10] {
        for earth in [false, true].map(|chargeable| earth(layers, chargeable)) {
            let mut times = serde_json::Map::new();
            for set in InstructionSet::available() {
                let mut model = operator.at_height(height_m, layers, set);
                let mut round = || {
                    let started = Instant::now();
                    for _ in 0..CALLS {
                        black_box(model.gates(black_box(&earth)));
                    }
                    1e6 * started.elapsed().as_secs_f64() / f64::from(CALLS)
                };
                let rounds: Vec<f64> = (0..ROUNDS).map(|_| round()).collect();
                times.insert(set.name.to_owned(), common::quantile(&rounds, 0.02).into());
            }
            let gates = operator.gates(&earth, height_m);
            let case = serde_json::json!({
                "microseconds": times, "earth": earth, "height_m": height_m, "offset_m": offset_m, "gates": gates,
            });
            println!("{case}");
            if std::env::args().any(|argument| argument == IN_TURN) {
                std::io::stdin().lines().next();
            }
        }
    }
}
