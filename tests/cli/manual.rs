//! The manual is true: its commands run, its links resolve, and the binary carries it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::*;

/// The build's own commands cannot run inside it, so they are only checked: `.ci/run` runs them.
const PRELUDE: &str = r#"set -euo pipefail
cargo() { [[ $* == "install --locked --path ." ]]; }
make() { grep -q "^$1:" "$ROOT/Makefile"; }
"#;

/// A line that ends in `# exit 4` must do so.
fn run_blocks(aomi: &Aomi, page: &str) {
    let text = fs::read_to_string(format!("{ROOT}/{page}")).unwrap();
    for block in text
        .split("```sh\n")
        .skip(1)
        .map(|block| block.split("```").next().unwrap())
    {
        let script = PRELUDE.to_owned() + &block.replace("# exit 4", "&& exit 9 || [ $? = 4 ]");
        aomi.with("ROOT", ROOT).bash(&script, &[], MY_KEY).text();
    }
}

#[test]
fn the_skills_commands_run() {
    let (chain, aomi) = setup();
    run_blocks(&aomi, "SKILL.md");
    assert_eq!(
        (chain.held("USDC", ME), chain.held("USDC", DEAD)),
        (units("99650", 6), units("0", 6))
    );
    assert!(
        chain.held("aUSDC", ME) >= units("249.99", 6) && chain.held("WETH", ME) > ether("0.03")
    );
    let skill = fs::read_to_string(format!("{ROOT}/SKILL.md")).unwrap();
    let description = skill
        .strip_prefix("---\nname: aomi\ndescription: ")
        .unwrap()
        .lines()
        .next()
        .unwrap();
    assert!(
        skill.lines().count() <= 250 && description.len() <= 1024 && !description.contains(": ")
    );
}

#[test]
fn the_commands_of_the_readme_and_the_page_on_scripts_run() {
    let (chain, aomi) = setup();
    let aomi = aomi.with("PRIVATE_KEY", "");
    run_blocks(&aomi, "README.md");
    assert_eq!(chain.held("USDC", ME), units("99900", 6));
    std::os::unix::fs::symlink(format!("{ROOT}/templates"), aomi.scratch("templates")).unwrap();
    run_blocks(&aomi, "references/scripts.md");
    assert_eq!(chain.held("USDC", ME), units("99800", 6));
    let complete = "source ~/.local/share/bash-completion/completions/aomi; COMP_WORDS=(aomi tx si) COMP_CWORD=2; _aomi aomi si tx; echo ${COMPREPLY[*]}";
    assert_eq!(aomi.bash(complete, &[], "").text(), "simulate sign\n");
    let page = fs::read_to_string(aomi.scratch(".local/share/man/man1/aomi.1")).unwrap();
    assert!(
        page.contains(".TH aomi 1") && page.contains(".SS \"aomi tx sign\""),
        "{page}"
    );
    assert!(
        aomi.run(&["tx", "sign", "--help"])
            .text()
            .ends_with("Example:\n  aomi tx sign tx-1 tx-2\n")
    );
}

fn pages(folder: &Path) -> Vec<PathBuf> {
    let all = [folder.to_owned(), folder.join("references")]
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    all.map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
        .collect()
}

fn assert_links_resolve(folder: &Path) {
    let anchor = |heading: &str| {
        heading
            .to_lowercase()
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    for page in pages(folder) {
        let text = fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.contains("://"))
        {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let target =
                fs::read_to_string(target).unwrap_or_else(|_| panic!("{page:?} links to {link}"));
            let mut headings = target
                .lines()
                .filter_map(|line| Some(line.strip_prefix('#')?.split_once(' ')?.1));
            assert!(
                place.is_empty() || headings.any(|heading| anchor(heading) == place),
                "{page:?} links to {link}"
            );
        }
    }
}

#[test]
fn every_link_resolves_here_and_in_the_installed_skill() {
    assert_links_resolve(Path::new(ROOT));
    let aomi = Aomi::offline();
    let skill = aomi.scratch(".agents/skills/aomi");
    aomi.json("skill install").ok();
    assert_links_resolve(&skill);
    assert_eq!(
        aomi.bash("~/.agents/skills/aomi/templates/payout.sh", &[], "")
            .code,
        2
    );
    fs::write(skill.join("SKILL.md"), "my notes").unwrap();
    aomi.json("skill install .agents/skills").ok();
    let [now, kept, own] = [
        skill.join("SKILL.md"),
        skill.join("SKILL.md.~1~"),
        Path::new(ROOT).join("SKILL.md"),
    ]
    .map(|path| fs::read_to_string(path).unwrap());
    assert_eq!((now, kept.as_str()), (own, "my notes"));
    aomi.json("skill install config/config.toml")
        .fails(1, "cannot write");
}
