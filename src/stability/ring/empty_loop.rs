//! The modes of an RF feedback loop with no beam, which are the roots of `1 + L(s)`.

use num_complex::Complex64;

use crate::machine::Controller;
use crate::stability::roots::count::{Characteristic, Strip};
use crate::stability::roots::search::Search;

/// The count goes up to this multiple of the loop's bandwidth, where `|L|` is below 1/3.
const HIGHEST_FREQUENCY: f64 = 4.0;
/// From this multiple of the bandwidth on, `1 + L` is within a few percent of 1.
const FAR_RATE: f64 = 32.0;

/// The growing modes of a loop, the fastest first. `scale` is a rate that counts as small. There is
/// no list if they cannot be counted.
pub fn growing_modes(controller: Controller, scale: f64, density: f64) -> Option<Vec<Complex64>> {
    let pole = controller.pole;
    let bandwidth = controller.bandwidth();
    let strip = Strip {
        top: HIGHEST_FREQUENCY * bandwidth,
        far: FAR_RATE * bandwidth,
        poles: vec![(Complex64::new(-pole.re, pole.im.abs()), f64::INFINITY)],
        unlisted: None,
        longest_step: controller.delay.recip(),
        density,
    };
    let search = Search {
        function: &EmptyLoop(controller),
        strip: &strip,
        least: 0.0,
        scale,
    };
    search.rightmost(1, &[]).ok().map(|found| found.roots)
}

/// The product of `1 + L` for the field and for its conjugate, which is real on the real axis.
struct EmptyLoop(Controller);

impl Characteristic for EmptyLoop {
    fn logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        let log = |&s: &Complex64| {
            let delayed = self.0.delayed(s);
            let [own, conjugate] = [self.0, self.0.conjugate()]
                .map(|side| side.return_difference(s, delayed, self.0.bandwidth()));
            (own * conjugate).ln()
        };
        places.iter().map(log).collect()
    }
}
