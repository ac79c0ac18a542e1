//! The heaviest entries of a plan, found in one pass.

type Entry = (usize, usize, f64);

pub(crate) struct Heaviest {
    /// (source, target, mass), heaviest first.
    pub(crate) entries: Vec<Entry>,
    /// The number and the mass of all the entries, kept or not.
    pub(crate) count: u64,
    pub(crate) mass: f64,
}

impl Heaviest {
    pub(crate) fn new(most: usize, entries: impl Iterator<Item = Entry>) -> Self {
        let mut found = Self { entries: Vec::new(), count: 0, mass: 0.0 };
        let mut lightest = 0.0;
        entries.for_each(|entry| {
            (found.count, found.mass) = (found.count + 1, found.mass + entry.2);
            if entry.2 >= lightest {
                found.entries.push(entry);
            }
            if found.entries.len() == 2 * most {
                found.keep(most);
                lightest = found.entries[most - 1].2;
            }
        });
        found.keep(most);
        found
    }

    /// Drops the lightest entries, for as long as they add up to less than `share` of the mass.
    pub(crate) fn drop_tail(&mut self, share: f64) {
        let mut dropped = self.mass - self.kept_mass();
        while let Some(entry) = self.entries.pop_if(|entry| dropped + entry.2 < share * self.mass) {
            dropped += entry.2;
        }
    }

    pub(crate) fn kept_mass(&self) -> f64 {
        self.entries.iter().map(|entry| entry.2).sum()
    }

    fn keep(&mut self, most: usize) {
        // Ties are scattered, or only the first few sources of an even plan would be drawn.
        let scatter =
            |&(i, j, _): &Entry| ((i as u64) << 32 | j as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.entries.sort_by(|p, q| q.2.total_cmp(&p.2).then(scatter(p).cmp(&scatter(q))));
        self.entries.truncate(most);
    }
}
