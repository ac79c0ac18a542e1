//! Edge lists, and the matches written for them.

use ot_io::{Output, Presence, Reader, Setting};

use crate::fixture::file;

/// The nodes, and then each edge as `name-name:weight`.
fn read(reader: Reader, text: &str) -> Result<String, String> {
    let list = reader.edges(file(text)).map_err(|error| error.to_string())?;
    let names = list.names();
    let edges = list.edges().iter().map(|&(i, k, w)| format!(" {}-{}:{w}", names[i], names[k]));
    Ok(names.join("|") + &edges.collect::<String>())
}

#[test]
fn every_dialect_gives_the_same_graph() {
    let dialects = [
        "10 2\n2 7 0.5\n",
        "# nodes\r\n10\t2\t1\r\n\r\n2\t7\t0.5\r\n7\t2\t0.5\r\n",
        "\u{feff}source,target,weight\n10,2,1\n2,7,0.5\n,,\n",
        "sep=;\nVon;Nach;Weight\n10;2;1\n2;7;0,5\n",
        "10 2 1\n2 7 0,5\n",
        "10 2 1,0\n2 7 0,5\n",
        "10 2 #first\n2 7 0.5 # second\n",
        "id,source,target,weight\n0,10,2,1\n1,2,7,0.5\n",
        "weight,target,type,source\n1,2,pp,10\n0.5,7,pd,2\n",
        "\"V1\" \"V2\" \"weight\"\n\"1\" 10 2 1\n\"2\" 2 7 0.5\n",
        "10 2 {}\n2 7 {'weight': np.float64(0.5)}\n",
        ",from,to,weight\n0,10,2,1.0\n1,2,7,0.5\n",
        "\"\",\"from\",\"to\",\"weight\"\n\"1\",10,2,1\n\"2\",2,7,0.5\n",
        "Source,Target,Type,Id,Weight\n10,2,Undirected,0,1\n2,7,Undirected,1,0.5\n",
        "1.0e+01 2.0e+00 1.0e+00\n2.0e+00 7.0e+00 5.0e-01\n",
        "10,2.0,1\n2,7.0,0.5\n",
        "Roads of 2024,,\n,,\nsource,target,weight\n10,2,1\n2,7,0.5\n",
        "Roads\n10 2\n2 7 0.5\n",
        ",0,1,2\n0,10,2,1.0\n1,2,7,0.5\n",
        "\"1\" 10 2 1\n\"2\" 2 7 0.5\n",
        "10,2,{}\n2,7,{'weight': 0.5}\n",
        "10 2 {}\n2 7 {'colour': 'red, dark', 'weight': 0.5}\n",
    ];
    for text in dialects {
        assert_eq!(read(Reader::new(), text).as_deref(), Ok("2|7|10 10-2:1 2-7:0.5"), "{text:?}");
    }
}

#[test]
fn names_are_any_text_and_no_edge_is_taken_for_a_header() {
    let cases = [
        (
            "New York,東京\nalone\n\"a, \"\"b\"\"\",東京\n",
            "New York|東京|alone|a, \"b\" New York-東京:1 a, \"b\"-東京:1",
        ),
        ("node1 node2\nnode3 node4\n", "node1|node2|node3|node4 node1-node2:1 node3-node4:1"),
        ("source target\ntarget x\n", "source|target|x source-target:1 target-x:1"),
        ("u v\na a\n", "u|v|a u-v:1 a-a:1"),
        ("from to\nann bo\n", "ann|bo ann-bo:1"),
        ("V1,V2\nann,bo\n", "ann|bo ann-bo:1"),
        ("Protein A,Protein B\nann,bo\n", "ann|bo ann-bo:1"),
        ("id,source,target\n0,ann,bo\n", "ann|bo ann-bo:1"),
        ("source,type,target\nann,pp,bo\n", "ann|bo ann-bo:1"),
        ("geneA geneB\ngeneC geneD\n", "geneA|geneB|geneC|geneD geneA-geneB:1 geneC-geneD:1"),
        ("sp|P1|A sp|P2|B\n", "sp|P1|A|sp|P2|B sp|P1|A-sp|P2|B:1"),
        ("ann | bo\n", "ann|bo ann-bo:1"),
        ("Los Angeles,New York\n", "Los Angeles|New York Los Angeles-New York:1"),
        ("0,1,2\nann,bo,4\n", "ann|bo ann-bo:4"),
        ("Friends\nfrom,to\nann,bo\n", "ann|bo ann-bo:1"),
        ("alone\nann,bo\n", "alone|ann|bo ann-bo:1"),
        ("Zoé,bo\ncy,Zoe\u{301}\n", "Zoé|bo|cy Zoé-bo:1 cy-Zoé:1"),
        ("a\tb,c\nc,d\nd,e;f\n", "a\tb|c|d|e;f a\tb-c:1 c-d:1 d-e;f:1"),
        ("ann\n\nann,bo\n", "ann|bo ann-bo:1"),
        ("1.1 1.10\n", "1.1|1.10 1.1-1.10:1"),
        ("left right\n01 1\n", "01|1 01-1:1"),
    ];
    for (text, expected) in cases {
        assert_eq!(read(Reader::new(), text).as_deref(), Ok(expected));
    }
    assert_eq!(
        read(Reader::new().header(Presence::Absent), "from to\n").as_deref(),
        Ok("from|to from-to:1")
    );
    assert_eq!(
        read(Reader::new().header(Presence::Present), "u v\na b\n").as_deref(),
        Ok("a|b a-b:1")
    );
}

#[test]
fn faults_are_named_with_their_line() {
    let faults = [
        ("a b 1\nb a 2\n", "line 2: this edge has the weight 2 here, but 1 on line 1"),
        ("ann bo\nNew York Oslo\n", "line 2: the weight: `Oslo` is not a number"),
        ("a b 1 2\n", "line 1: expected at most 3 cells, found 4"),
        ("from,to,weight\na,b,\nb,c,2\n", "line 2: the weight: the cell is empty"),
        ("a\tb\t\nb\tc\t2\n", "line 1: the weight: the cell is empty"),
        ("ann #rust\n#rust bo\n", "line 2: `#rust bo` may be a comment or an edge"),
        ("a b nan\n", "must be finite"),
        ("u,v\nann,bo\n", "line 1: `u` and `v` may be headings or nodes"),
        ("CDK1,CDK2\nTP53,MYC\n", "may be headings or nodes"),
        ("x|1 y\nx|2 y\n", "at bars, and also at blanks"),
        ("a\tb\nb\tc\nc d\n", "line 3: `c d` may be one node or an edge"),
        ("a,b\n,c\n", "line 2: a node has no name"),
        ("from,to,time\n1,2,1600000000\n", "may or may not be weights"),
        ("Friends\n\nann,bo\n", "line 1: `Friends` may be a title or a node"),
        ("My friends,\nann,bo\n", "line 1: `My friends` may be a title or a node"),
        ("a\tb\t1,250\nb\tc\t900\n", "line 1, column 3: the comma in `1,250` may mark"),
        ("# nothing\n", "no nodes"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "not an edge list"),
    ];
    for (text, words) in faults {
        let message = read(Reader::new(), text).unwrap_err();
        assert!(message.contains(words), "{text:?} gave: {message}");
    }
}

#[test]
fn a_doubtful_title_or_index_is_asked_about() {
    let asked = |text: &str| Reader::new().edges(file(text)).unwrap_err().setting();
    let titled = "My friends\nsource target\nann bo\n";
    assert_eq!(asked(titled), Some(Setting::Header));
    assert_eq!(read(Reader::new().header(Presence::Present), titled).unwrap(), "ann|bo ann-bo:1");
    let titled = "Friends\nu,v\nann,bo\n";
    assert_eq!(asked(titled), Some(Setting::Header));
    assert_eq!(read(Reader::new().header(Presence::Present), titled).unwrap(), "ann|bo ann-bo:1");

    for (text, expected) in [
        ("0,ann,bo\n1,bo,cy\n", "ann|bo|cy ann-bo:1 bo-cy:1"),
        (
            "0,1,2\n1,1,3\n2,1,4\n3,2,3\n4,2,4\n5,3,4\n",
            "1|2|3|4 1-2:1 1-3:1 1-4:1 2-3:1 2-4:1 3-4:1",
        ),
    ] {
        assert_eq!(asked(text), Some(Setting::RowLabels));
        assert_eq!(read(Reader::new().row_labels(Presence::Present), text).unwrap(), expected);
    }
    let ring: String = (0..8).map(|i| format!("{i} {} {}\n", (i + 1) % 8, i * i % 5)).collect();
    assert_eq!(Reader::new().edges(file(ring)).unwrap().edges()[7], (7, 0, 4.0));
}

#[test]
fn a_code_page_that_is_not_western_is_asked_about() {
    let names = |reader: &Reader, bytes: &[u8]| {
        reader.edges(file(bytes)).map(|list| list.names().join(" "))
    };
    assert_eq!(names(&Reader::new(), b"K\xf6ln,\xe9t\xe9\n").unwrap(), "Köln été");
    for (label, name) in [
        ("cp1251", "Уфа"),
        ("gbk", "北京"),
        ("shift_jis", "ポート"),
        ("euc-kr", "서울"),
        ("cp1250", "Łódź"),
    ] {
        let text = format!("{name},Oslo\n");
        let (bytes, ..) = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(&text);
        assert_eq!(names(&Reader::new(), &bytes).unwrap_err().setting(), Some(Setting::Encoding));
        for bytes in [&bytes, text.as_bytes()] {
            assert_eq!(
                names(&Reader::new().encoding(label), bytes).unwrap(),
                format!("{name} Oslo")
            );
        }
    }
    let error = names(&Reader::new().encoding("morse"), b"a b\n").unwrap_err();
    assert!(error.to_string().contains("`morse` is not a known encoding"));
}

#[test]
fn written_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("matches.csv");
    let matches = [("=1+1", "-5", 0.5), ("a,\"b\"", "@x", 1.0), ("#a", "\t＝1", 2.0)];
    Output::create(&path).unwrap().write_matches(matches).unwrap();
    let expected =
        "source,target,mass\n'=1+1,-5,0.5\n\"a,\"\"b\"\"\",'@x,1.0\n\"#a\",\"'\t＝1\",2.0\n";
    assert_eq!(std::fs::read_to_string(path).unwrap(), expected);
}
