//! One line for each thing that a user's program may rely on.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use anyhow::{Result, ensure};
use cargo_metadata::Package;
use public_api::PublicItem;
use public_api::tokens::Token;
use serde_json::Value;

/// The crates outside the workspace whose types may appear in the API.
const EXPOSED: [&str; 4] = ["alloc", "core", "ndarray", "std"];
/// Traits that we do not promise.
const INCIDENTAL: [&str; 7] = [
    "Drop",
    "Freeze",
    "RefUnwindSafe",
    "StructuralPartialEq",
    "Unpin",
    "UnsafeUnpin",
    "UnwindSafe",
];

/// The API of `library`, from the `json` that rustdoc wrote for it.
pub(super) fn lines(library: &Package, json: &Path) -> Result<BTreeSet<String>> {
    let api = public_api::Builder::from_rustdoc_json(json).omit_blanket_impls(true).build()?;
    let has = |item: &PublicItem, word| item.tokens().any(|token| token.text() == word);
    let is_trait_impl =
        |item: &&PublicItem| has(item, "for") && item.to_string().starts_with("impl");
    let trait_impls: HashSet<_> = api.items().filter(is_trait_impl).map(PublicItem::id).collect();

    let mut lines = BTreeSet::new();
    for item in api.items() {
        let is_implied =
            item.parent_id().is_some_and(|parent| trait_impls.contains(&parent)) && has(item, "fn");
        let is_promised = !has(item, "!") && !INCIDENTAL.iter().any(|name| has(item, name));
        // The members of an item in a prelude are listed under its own path too.
        let is_repeat = has(item, "prelude")
            && !["enum", "mod", "struct", "trait", "use"].iter().any(|kind| has(item, kind));
        if is_promised && !is_implied && !is_repeat {
            lines.insert(without_private_paths(item)?.trim_end_matches("(_)").to_owned());
        }
    }
    lines.extend(demands_of_traits(&serde_json::from_slice(&std::fs::read(json)?)?));
    lines.extend(library.features.keys().map(|name| format!("feature {name}")));
    let exposed = library.dependencies.iter().filter(|it| EXPOSED.contains(&it.name.as_str()));
    lines.extend(exposed.map(|it| format!("dependency {} {}", it.name, it.req)));
    Ok(lines)
}

/// Whether `line` of a crate's API is about a type that it now re-exports from `home`, where the
/// line still holds.
pub(super) fn is_reexported(
    line: &str,
    (module, lines): (&str, &BTreeSet<String>),
    home: &(String, BTreeSet<String>),
) -> bool {
    let own = format!("{module}::");
    let subject = line.split_once(&own).or(line.split_once(" for ")).or(line.rsplit_once(' '));
    let name = subject.and_then(|it| it.1.split(|c: char| !c.is_alphanumeric() && c != '_').next());
    name.is_some_and(|name| lines.contains(&format!("pub use {own}{name}")))
        && home.1.contains(&line.replace(&own, &format!("{}::", home.0)))
}

/// Keeps the item's own path, and only the last name of any other. Rustdoc names a type by the
/// module that defines it, which is free to move.
fn without_private_paths(item: &PublicItem) -> Result<String> {
    let tokens: Vec<&Token> = item.tokens().collect();
    let is_module = |k: usize| matches!(tokens.get(k..k + 2), Some([Token::Identifier(_), next]) if next.text() == "::");
    let (mut line, mut k) = (String::new(), 0);
    let mut is_own_path = tokens.iter().any(|token| token.text() == "pub");
    while k < tokens.len() {
        let (first, name) = (k, tokens[k].text());
        while is_module(k) {
            k += 2;
        }
        if k > first && !line.ends_with("::") {
            let is_allowed = name.starts_with("ot_") || EXPOSED.contains(&name);
            ensure!(is_allowed, "`{item}` makes {name} part of the API");
        }
        let from = if k > first && std::mem::take(&mut is_own_path) { first } else { k };
        line.extend(tokens[from..=k].iter().map(|token| token.text()));
        k += 1;
    }
    Ok(line)
}

/// The methods without defaults are one line, so that one more is a change and not an addition.
fn demands_of_traits(json: &Value) -> Vec<String> {
    let index = &json["index"];
    let own = index.as_object().into_iter().flatten().filter(|(_, item)| item["crate_id"] == 0);
    let mut lines = Vec::new();
    for (_, item) in own {
        let (Some(name), Some(members)) =
            (item["name"].as_str(), item["inner"]["trait"]["items"].as_array())
        else {
            continue;
        };
        // A sealed trait has no implementation outside the workspace, so it is free to grow.
        let bounds = item["inner"]["trait"]["bounds"].to_string();
        if name == "Sealed" || bounds.contains("Sealed") {
            continue;
        }
        let members = members.iter().map(|id| &index[id.to_string()]);
        let required = members.filter(|member| member["inner"]["function"]["has_body"] != true);
        let required: BTreeSet<_> = required.filter_map(|member| member["name"].as_str()).collect();
        lines.push(format!("trait {name} requires {required:?}"));
        if item["inner"]["trait"]["is_dyn_compatible"] == true {
            lines.push(format!("trait {name} can be dyn"));
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::is_reexported;

    #[test]
    fn a_moved_line_needs_both_its_re_export_and_its_new_home() {
        let set = |lines: &[&str]| lines.iter().map(|&line| line.to_owned()).collect();
        let home = [
            "pub fn b::T::new() -> T",
            "impl Send for T",
            "impl T",
            "impl<D: X> T<D>",
            "pub struct b::U",
        ];
        let (lines, home) = (set(&["pub use a::T"]), ("b".to_owned(), set(&home)));
        let holds = |line| is_reexported(line, ("a", &lines), &home);
        assert!(holds("pub fn a::T::new() -> T") && holds("impl Send for T") && holds("impl T"));
        assert!(!holds("pub fn a::T::new(u8) -> T") && !holds("impl Sync for T"));
        assert!(holds("impl<D: X> T<D>") && !holds("impl<D> T<D>") && !holds("pub struct a::U"));
    }
}
