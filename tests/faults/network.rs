//! Links as they are wired: servers, shared ports, and a GPS that gives nothing. All stay on loopback.

use std::io::Write;
use std::net::{SocketAddr, TcpListener, UdpSocket};

use socket2::{Domain, Socket, Type};

use crate::common::*;

/// Another program's socket, with address reuse.
fn logger(address: SocketAddr) -> UdpSocket {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None).unwrap();
    socket.set_reuse_address(true).and_then(|()| socket.bind(&address.into())).unwrap();
    socket.into()
}

#[test]
fn a_tcp_server_may_come_late_and_go_away() {
    let (scratch, server) = (Scratch::new(""), Socket::new(Domain::IPV4, Type::STREAM, None).unwrap());
    server.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let address = server.local_addr().unwrap().as_socket().unwrap();
    let daemon = Daemon::start(&mut scratch.run(&format!("--tcp {address} --wire text")));
    daemon.wait_for(&format!("cannot open tcp {address}"));
    server.listen(1).unwrap();
    let server = TcpListener::from(server);
    let first = rows(0..11);
    server.accept().unwrap().0.write_all(&first.as_bytes()[..first.len() - 3]).unwrap();
    let (mut client, _) = server.accept().unwrap();
    client.write_all(rows(11..21).as_bytes()).unwrap();
    daemon.wait_for_samples(20);
    assert!(daemon.stop().contains("link errors: 1 cut, 1 outages"));
}

#[test]
fn a_row_that_a_connection_joins_within_its_first_field_is_not_read() {
    let (scratch, server) = (Scratch::new(""), TcpListener::bind("127.0.0.1:0").unwrap());
    let daemon = Daemon::start(&mut scratch.run(&format!("--tcp {} --wire text", server.local_addr().unwrap())));
    let of_line_1007 =
        |indices: std::ops::Range<usize>| indices.map(|index| format!("100{}", row(index))).collect::<String>();
    server.accept().unwrap().0.write_all(of_line_1007(0..4).as_bytes()).unwrap();
    let (mut client, _) = server.accept().unwrap();
    client.write_all(&of_line_1007(4..9).as_bytes()[3..]).unwrap();
    daemon.wait_for_samples(8);
    assert!(daemon.stop().contains("link errors: 1 cut, 1 outages"));
    assert!(results(&scratch.flight()).iter().all(|result| result["line"] == "1007"));
}

#[test]
fn send_serves_a_tcp_client() {
    let scratch = Scratch::new("");
    scratch.write("line.csv", &rows(0..8));
    let mut send = scratch.command("send line.csv --config survey.toml --tcp 127.0.0.1:0 --speed 100");
    let mut sender = Daemon::spawn(send.stderr(std::process::Stdio::piped()));
    sender.wait_for("waiting for a client");
    let daemon = Daemon::start(&mut scratch.run(&format!("--tcp {}", sender.address_after("on tcp "))));
    daemon.wait_for_samples(8);
    assert_eq!(sender.wait().0, Some(0));
}

#[test]
fn a_broadcast_reaches_the_daemon_and_a_logger_whichever_starts_first() {
    for (link, logger_is_first) in [("", true), ("", false), ("share_port = true", false)] {
        let scratch = Scratch::new(&format!("[link]\n{link}"));
        scratch.write("line.csv", &rows(0..4));
        let any_port = SocketAddr::from(([127, 255, 255, 255], 0));
        let first = logger_is_first.then(|| logger(any_port));
        let address = first.as_ref().map_or(any_port, |first| first.local_addr().unwrap());
        let daemon = Daemon::start(&mut scratch.run(&format!("--udp {address}")));
        let logger = first.unwrap_or_else(|| logger(daemon.address()));
        succeed(
            &mut scratch.command(&format!("send line.csv --config survey.toml --speed 100 --udp {}", daemon.address())),
        );
        daemon.wait_for_samples(4);
        assert!(logger.recv(&mut [0; 2000]).unwrap() > 50);
    }
}

#[test]
fn a_second_daemon_does_not_take_the_port_of_the_first() {
    let scratch = Scratch::new("");
    let first = Daemon::start(&mut scratch.run("--udp 127.0.0.1:0"));
    assert!(refuse(&mut Scratch::new("").run(&format!("--udp {}", first.address()))).contains("cannot open udp"));
}

fn hears(logger: &UdpSocket, datagram: &str) -> bool {
    let mut buffer = [0; 2000];
    logger.set_read_timeout(Some(std::time::Duration::from_secs(20))).unwrap();
    logger.recv(&mut buffer).is_ok_and(|length| &buffer[..length] == datagram.as_bytes())
}

#[test]
fn the_port_of_a_logger_is_refused_for_gates_and_left_alone_for_nmea() {
    for (theirs, ours) in [("127.0.0.1", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("127.0.0.1", "0.0.0.0")] {
        let (scratch, logger) = (Scratch::new(""), logger(format!("{theirs}:0").parse().unwrap()));
        let port = logger.local_addr().unwrap().port();
        let said = refuse(&mut scratch.run(&format!("--udp {ours}:{port}")));
        assert!(said.contains("another program holds it") && said.contains("`pass_on_to`"), "{said}");
        assert!(!scratch.flight().exists());

        let daemon =
            Daemon::start(&mut scratch.run(&format!("--udp 127.0.0.1:0 --wire text --nmea-udp {ours}:{port}")));
        daemon.wait_for("`pass_nmea_on_to`");
        UdpSocket::bind("127.0.0.1:0").unwrap().send_to(b"$GPGGA", ("127.0.0.1", port)).unwrap();
        assert!(hears(&logger, "$GPGGA"));
        // A logger that restarts finds its port free.
        drop(logger);
        std::thread::sleep(std::time::Duration::from_millis(600));
        UdpSocket::bind((theirs, port)).unwrap();
        daemon.send_rows(0..4);
        assert!(daemon.stop().contains("4 samples"));
    }
}

#[test]
fn datagrams_are_passed_on_as_they_came() {
    let [for_gates, for_nmea] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let [gates, nmea] = [&for_gates, &for_nmea].map(|logger| logger.local_addr().unwrap());
    let scratch = Scratch::new(&format!("[link]\npass_on_to = ['{gates}']\npass_nmea_on_to = ['{nmea}']"));
    let daemon = Daemon::start(&mut scratch.run("--udp 127.0.0.1:0 --wire text --nmea-udp 127.0.0.1:0"));
    daemon.send(row(0));
    for_nmea.send_to(b"$GPGGA", daemon.address_after("positions from udp ")).unwrap();
    assert!(hears(&for_gates, &row(0)) && hears(&for_nmea, "$GPGGA"));
    daemon.wait_for_samples(1);
}

#[test]
fn ports_that_would_get_each_others_data_are_refused() {
    let reserved = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let [one, other] = reserved.each_ref().map(|socket| socket.local_addr().unwrap().port());
    let scratch = Scratch::new(&format!("[link]\nshare_port = true\npass_on_to = ['127.0.0.1:{other}']"));
    for (ports, cause) in [
        (format!("--udp 127.0.0.1:{one} --nmea-udp 127.0.0.1:{one}"), "one port"),
        (format!("--udp 127.0.0.1:{one} --nmea-udp 0.0.0.0:{one}"), "one port"),
        ("--serial gps --nmea-serial gps".into(), "one port"),
        (format!("--udp 0.0.0.0:{other}"), "would come back"),
    ] {
        assert!(refuse(&mut scratch.run(&ports)).contains(cause), "{ports}");
        assert!(!scratch.flight().exists());
    }
}

#[test]
fn a_multicast_group_is_joined_on_the_named_interface() {
    let scratch = Scratch::new("[link]\nmulticast_interface = '127.0.0.1'");
    scratch.write("line.csv", &rows(0..4));
    let daemon = Daemon::start(&mut scratch.run("--udp 239.255.77.1:0"));
    succeed(
        &mut scratch.command(&format!("send line.csv --config survey.toml --speed 100 --udp {}", daemon.address())),
    );
    daemon.wait_for_samples(4);
}

#[test]
fn a_gps_that_is_absent_and_then_sends_noise_is_warned_of_and_flagged() {
    let scratch = Scratch::new("");
    let daemon = Daemon::start(&mut scratch.run("--udp 127.0.0.1:0 --wire text --nmea-serial gps --nmea-framing 7E1"));
    daemon.wait_for("no GPS: cannot open serial gps at 4800 baud, 7E1");
    for index in 0..4 {
        let mut fields = fields(index);
        fields[3..5].fill(String::new());
        daemon.send(fields.join(",") + "\n");
    }
    let cable = std::cell::RefCell::new(plug_in(&scratch.path("gps")));
    let health = daemon.wait_until(|health| {
        cable.borrow_mut().write_all(b"x\x1c~f").unwrap();
        health["gps_fault"].as_str().is_some_and(|fault| fault.contains("--nmea-baud"))
    });
    assert_eq!(health["checks"]["link"], "warning");
    cable.borrow_mut().write_all(b"$GPGGA,1235*00\r\n").unwrap();
    daemon.wait_until(|health| health["link_errors"]["nmea"] == 1);
    assert!(daemon.stop().contains("link errors: 1 nmea"));
    let results = results(&scratch.flight());
    assert!(samples_in(&results) == 4 && results.iter().all(|result| result["flags"].to_string().contains("gps")));
}
