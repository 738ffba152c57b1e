//! Tables, headers and names as people write them.

use std::fs;

use pseudosym_simulation::{Error, Problem, Run, Simulation};

use crate::{COUPLED, distance, problem, simulation, solved};

const LINE: &str = r#"
    domain.x = { range = [0, 1], points = 4 }
    fields.u = { initial = "1.5 - 8*x", equation = "lap(u)" }
    time = { end = 1, step = 1 }
"#;

pub(crate) fn from_file(
    text: &str,
    bytes: impl AsRef<[u8]>,
    keys: &str,
) -> Result<Simulation, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Simulation::new(&problem(
        text,
        &[&format!(
            "fields.u.initial={{ file = '{}'{keys} }}",
            file.path().display()
        )],
    ))
}

#[test]
fn a_table_reads_the_same_in_every_dialect() {
    let expected = simulation(LINE, &[]);
    for (table, keys) in [
        ("1.5\n-0.5\n-2.5\n-4.5", ""),
        ("1,5\r\n-0,5\r\n-2,5\r\n-4,5\r\n\r\n", ""),
        ("1.5, -.5, -2.5D0, −4.5\n", ""),
        (
            "# x u\n0.0e+00 1.5e+00\n0.25  -0.5\n0.5 -2.5 # a note\n0.75 -4.5\n",
            "",
        ),
        (
            "\u{feff}sep=;\nMy rod;;\nX (m);u (K);\n0,75;-4,5;\n0;1,5;\n0,25;-0,5;\n0,5;-2,5;\n;;\n",
            "",
        ),
        (
            "\"x\",\"v\",\"u\"\n0,9,\"1.5\"\n0.25,9,-0.5\n0.5,9,-2.5\n0.75,9,-4.5",
            "",
        ),
        ("a\tb\n9\t1.5\n9\t-0.5\n9\t-2.5\n9\t-4.5", ", column = 'b'"),
        (
            "x,u,note\nm,K,-\n0,1.5,hot\n0.25,-0.5,\n0.5,-2.5,#N/A\n0.75,-4.5,",
            "",
        ),
        ("9 1.5\n9 -0.5\n9 -2.5\n9 -4.5", ", column = 2"),
        ("x,T,notes\n0,1.5,\n0.25,-0.5,\n0.5,-2.5,\n0.75,-4.5,", ""),
        ("position,u\n0.75,-4.5\n0.5,-2.5\n0.25,-0.5\n0,1.5", ""),
        ("a,b\n0,1.5\n0.25,-0.5\n0.5,-2.5\n0.75,-4.5", ""),
        // pandas and R.
        (",0\n0,1.5\n1,-0.5\n2,-2.5\n3,-4.5\n", ""),
        (
            "\"\",\"x\"\n\"1\",1.5\n\"2\",-0.5\n\"3\",-2.5\n\"4\",-4.5\n",
            "",
        ),
        (
            "\"x\" \"u\"\n\"1\" 0 1.5\n\"2\" 0.25 -0.5\n\"3\" 0.5 -2.5\n\"4\" 0.75 -4.5\n",
            "",
        ),
        ("x,0,0.25,0.5,0.75\nu,1.5,-0.5,-2.5,-4.5", ""),
        ("0.75 0.5 0.25 0\n-4.5 -2.5 -0.5 1.5", ""),
        (
            "Run 3 of 12\nx,u\n0,1.5\n0.25,-0.5\n0.5,-2.5\n0.75,-4.5",
            "",
        ),
        (
            "% Model: rod 2\n% Nodes: 4\n% x u\n0 1.5\n0.25 -0.5\n0.5 -2.5\n0.75 -4.5",
            "",
        ),
        ("s,u\n9,1.5\n8,-0.5\n7,-2.5\n6,-4.5", ", coordinates = []"),
        ("1.500\n-500e-3\n-2.500\n-4.500", ", decimal = '.'"),
        (
            " (1.5e+00+0.0e+00j)\n (-0.5+0j)\n (-2.5-0j)\n (-4.5+-0j)\n",
            "",
        ),
    ] {
        let run = from_file(LINE, table, keys).unwrap_or_else(|error| panic!("{table}: {error}"));
        assert_eq!(distance(&run, &expected), 0.0, "{table}");
    }
    let plane = format!(
        "domain.y = {{ range = [0, 2], points = 2 }}\n{}",
        LINE.replace("8*x", "8*x + y")
    );
    for table in [
        "1.5 2.5\n-0.5 0.5\n-2.5 -1.5\n-4.5 -3.5",
        ",0,1\n0,1.5,2.5\n1,-0.5,0.5\n2,-2.5,-1.5\n3,-4.5,-3.5",
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,2.5\n\"2\",-0.5,0.5\n\"3\",-2.5,-1.5\n\"4\",-4.5,-3.5",
        "\"V1\" \"V2\"\n\"1\" 1.5 2.5\n\"2\" -0.5 0.5\n\"3\" -2.5 -1.5\n\"4\" -4.5 -3.5",
        "y,0,0.25,0.5,0.75\n1,2.5,0.5,-1.5,-3.5\n0,1.5,-0.5,-2.5,-4.5",
    ] {
        let run = from_file(&plane, table, "").unwrap_or_else(|error| panic!("{table}: {error}"));
        assert_eq!(distance(&run, &simulation(&plane, &[])), 0.0, "{table}");
    }
}

#[test]
fn the_axes_of_a_square_are_told_apart_by_a_name_or_a_key() {
    let square = "domain.x = { range = [0, 1], points = 2 }\ndomain.y = { range = [0, 1], points = 2 }\n\
        fields.u = { initial = '1 + 2*x + 4*y', equation = 0 }\ntime = { end = 1, step = 1 }";
    let read = |header: &str, keys| {
        from_file(
            square,
            format!("{header}\n1,0,0\n2,0.5,0\n3,0,0.5\n4,0.5,0.5"),
            keys,
        )
    };
    for (header, keys) in [
        ("\"u\",\"Points:0\",\"Points:1\"", ""),
        ("u,lon,lat", ", coordinates = ['lon', 'lat']"),
        ("", ", coordinates = [2, 3]"),
    ] {
        assert_eq!(
            distance(&read(header, keys).unwrap(), &simulation(square, &[])),
            0.0
        );
    }
    let error = read("u,lon,lat", "").unwrap_err().to_string();
    assert!(
        error.contains("`lon` or the column `lat` could be x") && error.contains("coordinates ="),
        "{error}"
    );
}

#[test]
fn a_key_says_which_mark_is_the_decimal_one() {
    let (line, table) = (
        LINE.replace("[0, 1]", "[0, 4]"),
        "0;2.000\n1;3.000\n2;4.500\n3;1.000",
    );
    let first = |keys| from_file(&line, table, keys).map(|run| run.field("u").unwrap()[[0]].re);
    assert!(
        first("")
            .unwrap_err()
            .to_string()
            .contains("`2.000` on line 1 could be for decimals or thousands")
    );
    assert_eq!(
        [", decimal = '.'", ", decimal = ','"].map(|keys| first(keys).unwrap()),
        [2.0, 2000.0]
    );
}

#[test]
fn bare_samples_between_walls_must_say_where_they_lie() {
    let rod = "domain.x = { range = [0, 1], points = 5, boundary = 'walls' }\ntime = { end = 1, step = 1 }\n\
        fields.u = { initial = '4*x', equation = 'lap(u)', walls.x = ['u = 0', 'u = 4'] }";
    let (table, expected) = ("0\n1\n2\n3\n4", simulation(rod, &[]));
    assert!(
        from_file(rod, table, "")
            .unwrap_err()
            .to_string()
            .contains("points = \"even\"")
    );
    for table in [table, "x,u\n1,4\n0.75,3\n0.5,2\n0.25,1\n0,0"] {
        assert!(
            distance(
                &from_file(rod, table, ", points = 'even'").unwrap(),
                &expected
            ) < 1e-15
        );
    }
    assert_eq!(
        from_file(rod, table, ", points = 'grid'")
            .unwrap()
            .field("u")
            .unwrap()[[1]]
        .re,
        1.0
    );
}

#[test]
fn a_doubtful_table_is_refused_with_its_line() {
    for (table, cause) in [
        ("1\n2\n3", "3 rows"),
        ("1\n2\nn/a\n4", "`n/a` on line 3"),
        ("x,u\n0,n/a\n0.25,2\n0.5,3\n0.75,4", "`n/a` on line 2"),
        ("1\n2\nnan\n4", "`nan` on line 3"),
        ("x,u\n0,1\n0.1,2\n0.2,3\n0.3,4", "covers x from 0 to 0.3"),
        ("x,u\n0,1\n0.25,2\n0.25,3\n0.5,4", "line 4 repeats"),
        ("x,u\n0,1\n0.25\n0.5,3\n0.75,4", "line 3 has 1"),
        ("x,u\n0,\n0.25,\n0.5,\n0.75,", "column 2 on line 2 is empty"),
        (
            "x\tu\n0\t\n0.25\t\n0.5\t\n0.75\t",
            "column 2 on line 2 is empty",
        ),
        (
            "x;v;u\n0;1;\n0.25;2;\n0.5;3;\n0.75;4;",
            "column 3 on line 2 is empty",
        ),
        ("a,b\n7,1\n3,7\n9,3\n4,2", "no one column `u`"),
        (
            "position,u\n3,1\n2,2\n1,3\n0,5",
            "`position` looks like coordinates",
        ),
        ("u\n2.000\n3.000\n4.500\n1.000", "decimals or thousands"),
        ("u\n\"1,234\"\n5\n6\n7", "thousands"),
    ] {
        let error = from_file(LINE, table, "").expect_err(table).to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_final_table_starts_the_next_run_whatever_the_names() {
    let extra = ["u_re", "aux", "温度"]
        .map(|name| format!(r#"fields.{name}={{ initial = "sin(x)", equation = "lap({name})" }}"#));
    let changes = [
        &extra[0],
        &extra[1],
        &extra[2],
        "time.precision=dd",
        "time.end=0.1",
    ];
    let folder = tempfile::tempdir().unwrap();
    Run::new(&problem(COUPLED, &changes))
        .write_to(&folder)
        .unwrap();
    let path = folder.path().join("final.csv");
    assert!(
        fs::read_to_string(&path)
            .unwrap()
            .starts_with("x,v,u.re,u.im,u_re,aux,温度\n")
    );
    let has = |name: &str| folder.path().join(name).exists();
    assert!(has("aux-field.npy") && has("aux-field.png") && !has("aux.npy"));
    let files = ["u", "v", "u_re", "aux", "温度"]
        .map(|name| format!("fields.{name}.initial={{ file = '{}' }}", path.display()));
    let next = simulation(
        COUPLED,
        &[&changes[..], &files.each_ref().map(String::as_str)].concat(),
    );
    assert!(distance(&next, &solved(COUPLED, &changes)) < 1e-32);
}

#[test]
fn a_numpy_header_may_be_long_or_from_python_2() {
    let header = format!(
        "{{'descr': '<f8', 'fortran_order': False, 'shape': (4L,), }}{}\n",
        " ".repeat(70_000)
    );
    let values = [1.5, -0.5, -2.5, -4.5].map(f64::to_le_bytes);
    let file = [
        b"\x93NUMPY\x02\x00",
        &(header.len() as u32).to_le_bytes()[..],
        header.as_bytes(),
        values.as_flattened(),
    ]
    .concat();
    assert_eq!(
        distance(&from_file(LINE, file, "").unwrap(), &simulation(LINE, &[])),
        0.0
    );
}

#[test]
fn greek_names_need_no_quotes_and_mu_is_one_letter() {
    let text = "domain.x = { range = [0, 1], points = '0.7/0.1' } # the user's α\n[parameters]\nαβ = '2*\u{3bc}'\n\u{b5} = 3\n\
        [fields.ψ]\ninitial = \"αβ + \u{3bc} + \u{b5}\"\nequation = 'lap(ψ)'\n[time]\nend = 1\nstep = 1";
    for (changes, value) in [(&[][..], 12.0), (&["parameters.\u{3bc}=1"], 4.0)] {
        assert_eq!(
            simulation(text, changes)
                .field("ψ")
                .unwrap()
                .as_slice()
                .unwrap(),
            [value.into(); 7]
        );
    }
    let twins = Simulation::new(&problem(&text.replace("= 3\n", "= 3\n\u{3bc} = 4\n"), &[]));
    assert!(twins.unwrap_err().to_string().contains("one name"));
    let apart = text
        .replace("= 3\n", "= 3\nσ = 1\nDP = 2\n")
        .replace("αβ + ", "σ + 10*DP + ");
    assert_eq!(simulation(&apart, &[]).field("ψ").unwrap()[[0]].re, 27.0);
    assert!("a = π".parse::<Problem>().is_err());
}

#[test]
fn common_slips_get_the_right_hint() {
    for (formula, hint) in [
        ("Δu", "`lap(u)`"),
        ("sgn(u)", "`sign`"),
        ("1j*u", "`2*i`"),
        ("inf", "finite"),
        ("nan*u", "finite"),
    ] {
        let error = Simulation::new(&problem(LINE, &[&format!("fields.u.equation='{formula}'")]))
            .unwrap_err()
            .to_string();
        assert!(error.contains(hint), "{error}");
    }
}
