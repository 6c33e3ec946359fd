//! A headless Chromium, driven through ChromeDriver.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use super::{Sandbox, wait_until};

/// It is closed on drop.
pub struct Browser {
    driver: Child,
    /// The address of its commands.
    url: String,
    client: ureq::Agent,
}

impl Browser {
    /// `CHROMIUM` names another binary to use.
    pub fn start(sandbox: &Sandbox) -> Self {
        let mut command = Command::new("chromedriver");
        let mut driver = command
            .arg("--port=0")
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut log = BufReader::new(driver.stdout.take().unwrap()).lines();
        let port_in = |line: String| {
            let (_, port) = line.split_once("successfully on port ")?;
            port.trim_end_matches('.').parse::<u16>().ok()
        };
        let port = log.find_map(|line| port_in(line.ok()?)).unwrap();
        std::thread::spawn(move || log.count());

        let config = ureq::Agent::config_builder().http_status_as_error(false);
        let mut browser = Self {
            driver,
            url: format!("http://127.0.0.1:{port}/session"),
            client: config.proxy(None).build().into(),
        };
        let capabilities = json!({ "alwaysMatch": { "goog:chromeOptions": options(sandbox) } });
        let started = browser.command("", json!({ "capabilities": capabilities }));
        browser.url += &format!("/{}", started["sessionId"].as_str().unwrap());
        browser
    }

    #[track_caller]
    fn command(&self, path: &str, parameters: Value) -> Value {
        let request = self.client.post(format!("{}{path}", self.url));
        let mut reply = request.send(parameters.to_string()).unwrap();
        let text = reply.body_mut().read_to_string().unwrap();
        assert_eq!(reply.status(), 200, "{text}");
        serde_json::from_str::<Value>(&text).unwrap()["value"].take()
    }

    /// Loads a page, as if its address were typed.
    pub fn open(&self, url: &str) {
        self.command("/url", json!({ "url": url }));
    }

    /// The value of an expression in the page. A promise is waited for.
    #[track_caller]
    pub fn evaluate(&self, expression: &str) -> Value {
        let script = format!("return {expression}");
        self.command("/execute/sync", json!({ "script": script, "args": [] }))
    }

    /// What a person can read on the page.
    pub fn text(&self) -> String {
        let text = self.evaluate("document.body.innerText");
        text.as_str().unwrap().to_owned()
    }

    /// Waits until the page shows `phrase`.
    #[track_caller]
    pub fn wait_for(&self, phrase: &str) {
        wait_until(phrase, || self.text().contains(phrase));
    }

    /// Types into the field with this id, and presses the button of its form.
    pub fn submit(&self, id: &str, text: &str) {
        let path_of = |expression: &str| {
            let element = self.evaluate(expression);
            let reference = element.as_object().unwrap().values().next().unwrap();
            format!("/element/{}", reference.as_str().unwrap())
        };
        let field = format!("document.getElementById('{id}')");
        self.command(&(path_of(&field) + "/value"), json!({ "text": text }));
        let button = path_of(&format!("{field}.form.querySelector('button')"));
        self.command(&(button + "/click"), json!({}));
    }
}

fn options(sandbox: &Sandbox) -> Value {
    #[cfg_attr(not(unix), allow(unused_mut))]
    let mut flags = vec![
        "--headless".to_owned(),
        "--disable-gpu".to_owned(),
        "--no-first-run".to_owned(),
        "--no-proxy-server".to_owned(),
        "--disable-background-networking".to_owned(),
        "--disable-component-update".to_owned(),
        "--disable-sync".to_owned(),
        format!("--user-data-dir={}", sandbox.path("profile").display()),
    ];
    // Chromium does not start as root without this.
    #[cfg(unix)]
    if rustix::process::geteuid().is_root() {
        flags.push("--no-sandbox".to_owned());
    }
    match std::env::var("CHROMIUM") {
        Ok(binary) => json!({ "args": flags, "binary": binary }),
        Err(_) => json!({ "args": flags }),
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Errors are ignored, because a panic here would hide the one of a failing test.
        let _ = self.client.delete(&self.url).call();
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}
