// The half of inspection.py that runs in the page.
(() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const brief = (node) => `<${node.localName}> ${node.textContent.trim().slice(0, 60)}`;
  const frames = () => new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)));
  const RAW = /\\[a-zA-Z]{2,}|\\[([]|\$\$|\$[^\s$]([^$]*[^\s$])?\$(?!\d)|\{(eval|eq)\}|:math:/;

  async function settle() {
    for (const details of all("article details")) details.open = true;
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    await frames();
  }

  function brokenFormulas() {
    const faults = all("mjx-merror").map((node) => `error: ${node.dataset.mjxError}`);
    for (const node of all("mjx-assistive-mml mtext[mathcolor=red]")) {
      faults.push(`undefined: ${node.textContent}`);
    }
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const { parentElement, data } = texts.currentNode;
      if (parentElement.closest("pre, code, script, style, noscript, mjx-container")) continue;
      if (RAW.test(data)) faults.push(`raw: ${data.trim().slice(0, 80)}`);
    }
    return faults;
  }

  function overflow() {
    const width = document.documentElement.clientWidth;
    const faults = document.documentElement.scrollWidth > width ? ["the page scrolls sideways"] : [];
    const look = (node) => {
      const box = node.getBoundingClientRect();
      const style = getComputedStyle(node);
      if (style.visibility === "hidden" || style.opacity === "0") return;
      if (box.width > 1 && (box.right > width + 1 || box.left < -1)) {
        faults.push(`sticks out: ${brief(node)}`);
      } else if (!/auto|scroll/.test(style.overflowX)) {
        // Bokeh's frame holds only empty placeholders; its drawing is on a canvas beside it.
        if (node.matches("svg, mjx-math, .bk-CartesianFrame")) return;
        if (node.matches("p, h1, h2, h3, dt") && node.scrollWidth > node.clientWidth + 8) {
          faults.push(`spills: ${brief(node)}`);
        }
        [...node.children, ...(node.shadowRoot?.children ?? [])].forEach(look);
      }
    };
    all("article > *").forEach(look);
    for (const number of all("div.math .eqno")) {
      const formula = number.parentElement.querySelector("mjx-container");
      if (!formula) continue;
      const [a, b] = [number.getBoundingClientRect(), formula.getBoundingClientRect()];
      if (a.left < b.right - 1 && a.top < b.bottom && b.top < a.bottom) {
        faults.push(`collides: ${brief(number)}`);
      }
    }
    return faults;
  }

  function unlabelled() {
    const faults = [];
    for (const figure of all("article figure")) {
      if (!figure.querySelector("figcaption")?.textContent.trim()) {
        faults.push(`no caption: ${brief(figure)}`);
      }
    }
    for (const picture of all("article img, article .dsplab-plot")) {
      const image = picture.localName === "img";
      const text = image ? picture.alt : picture.role === "img" && picture.ariaLabel;
      // Sphinx falls back on the name of the file.
      if (!text?.trim?.() || /\.(png|svg|jpe?g)$/.test(text)) {
        faults.push(`no alt text: ${brief(picture.parentElement)}`);
      }
      if (!picture.closest("figure")) faults.push(`no caption: ${text}`);
    }
    return faults;
  }

  async function badSounds() {
    const faults = [];
    for (const [index, audio] of all("audio").entries()) {
      try {
        const bytes = await (await fetch(audio.src || audio.querySelector("source").src)).arrayBuffer();
        const sound = await new OfflineAudioContext(1, 1, 44100).decodeAudioData(bytes);
        const samples = sound.getChannelData(0);
        const low = samples.reduce((a, b) => Math.min(a, b));
        const high = samples.reduce((a, b) => Math.max(a, b));
        if (high - low < 0.01) faults.push(`silent: sound ${index + 1}`);
      } catch {
        faults.push(`does not decode: sound ${index + 1}`);
      }
    }
    return faults;
  }

  // Contrast is most of axe's work, and a page repeats a few styles thousands of times. So mark
  // two pieces of text, in view, for each combination of type and of what lies behind it.
  function markStyles() {
    const behind = new Map([[null, ""]]);
    const layers = (node) => {
      if (!behind.has(node)) {
        const { backgroundColor, backgroundImage, opacity } = getComputedStyle(node);
        const own = `${backgroundColor} ${backgroundImage} ${opacity}`;
        const clear = own === "rgba(0, 0, 0, 0) none 1";
        behind.set(node, layers(node.parentElement) + (clear ? "" : own));
      }
      return behind.get(node);
    };
    for (const node of all("[data-contrast]")) delete node.dataset.contrast;
    const samples = new Map();
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const { parentElement: node, data } = texts.currentNode;
      // axe passes over lone characters and punctuation, so they cannot stand for other text.
      if (!/[\p{L}\p{N}]{2}/u.test(data) || node.closest("mjx-container")) continue;
      const { color, fontSize, fontWeight, textShadow } = getComputedStyle(node);
      const kind = node.matches("pre span") ? node.className : node.localName;
      const style = [kind, color, fontSize, fontWeight, textShadow, layers(node)].join();
      const found = samples.get(style) ?? new Set();
      if (found.size === 2 || !node.checkVisibility({ visibilityProperty: true })) continue;
      const { left, right, width } = node.getBoundingClientRect();
      if (width > 1 && left >= 0 && right <= innerWidth) samples.set(style, found.add(node));
    }
    for (const found of samples.values()) for (const node of found) node.dataset.contrast = "";
    // The other tokens of highlighted code become plain text, which leaves far fewer elements.
    for (const token of all("pre span:not([data-contrast], :has(*))")) token.replaceWith(token.textContent);
    for (const code of all("pre")) code.normalize();
  }

  async function inaccessible(only) {
    markStyles();
    axe.configure({ rules: [{ id: "color-contrast", selector: "[data-contrast]" }] });
    const { violations } = await axe.run({
      resultTypes: ["violations"],
      preload: false, // it would fetch the style sheets again
      ...(only ? { runOnly: only } : { rules: { region: { enabled: false } } }), // slow, and moderate
    });
    return violations.flatMap(({ id, nodes }) =>
      nodes
        .filter(({ impact }) => impact === "serious" || impact === "critical")
        .map(({ html }) => `${id}: ${html.slice(0, 120)}`),
    );
  }

  // MathJax's insides are most of a chapter's elements. Each formula keeps its box and its size,
  // and one that scrolls stays whole, since axe passes over a scrolling box with nothing in it.
  function hollowFormulas() {
    const fits = (node) => node.scrollWidth <= node.clientWidth;
    const sizes = all("mjx-container")
      .filter((box) => fits(box) && fits(box.parentElement))
      .flatMap((box) => all("mjx-math, mjx-assistive-mml", box))
      .map((node) => [node, node.offsetWidth, node.offsetHeight]);
    for (const [node, width, height] of sizes) {
      node.style.cssText += `display: inline-block; width: ${width}px; height: ${height}px`;
      node.replaceChildren();
    }
  }

  window.inspection = {
    settle,
    frames,
    brokenFormulas,
    overflow,
    unlabelled,
    badSounds,
    inaccessible,
    hollowFormulas,
    links: () => all("a[href]").map((link) => link.href),
    centre: (node) => node.scrollIntoView({ block: "center", behavior: "instant" }),
    setSlider: (slider, value) => {
      slider.value = value;
      for (const kind of ["input", "change"]) slider.dispatchEvent(new Event(kind, { bubbles: true }));
    },
  };
})();
