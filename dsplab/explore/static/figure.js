// Finds the figures of a page, draws them and connects their sliders.

class Figure {
  constructor(element) {
    this.element = element;
    this.sliders = [...element.querySelectorAll("input[type=range]")];
    this.players = [...element.querySelectorAll(".dsplab-sound")].map(
      (sound) => new Player(sound, element.dataset.media),
    );
    this.work = Promise.resolve();
    this.showValues();
    element.addEventListener("input", () => this.update());
  }

  get frame() {
    const index = this.sliders.reduce((sum, { max, value }) => sum * (+max + 1) + +value, 0);
    return this.data.frames[index];
  }

  // Draws the figure unless it is already drawn in the page's theme. Calls wait their turn.
  draw() {
    this.work = this.work.then(() => this.build()).catch((error) => {
      this.element.querySelector(".dsplab-plot").textContent = `This figure could not be drawn: ${error}`;
      console.error(error);
    });
    return this.work;
  }

  async build() {
    const theme = document.documentElement.dataset.theme ?? "light";
    if (theme === this.theme) return;
    this.theme = theme;
    this.element.dataset.ready = "false";
    this.data ??= await unpack(this.element.querySelector(".dsplab-data").textContent);
    this.panels ??= [...this.element.querySelectorAll(".dsplab-panel")].map(
      (panel, index) => new Panel(panel, this.data, index),
    );
    await Promise.all(this.panels.map((panel, index) => panel.build(this.content(index))));
    this.update();
    await new Promise(requestAnimationFrame);
    this.element.dataset.ready = "true";
  }

  content(index) {
    return this.data.panels[this.frame.panels[index]];
  }

  showValues() {
    for (const slider of this.sliders) {
      const text = JSON.parse(slider.dataset.texts)[slider.value];
      slider.setAttribute("aria-valuetext", text);
      slider.style.setProperty("--filled", slider.value / slider.max);
      setText(slider.nextElementSibling, text);
    }
  }

  update() {
    this.showValues();
    if (!this.panels) return;
    this.panels.forEach((panel, index) => panel.show(this.content(index)));
    this.players.forEach((player, index) => player.show(this.frame.sounds[index]));
    const readout = this.element.querySelector(".dsplab-readout");
    if (readout) setText(readout, this.frame.readout);
    // Text that wraps at some settings keeps its room, or the slider would move under the pointer.
    for (const text of this.element.querySelectorAll(".dsplab-head, .dsplab-readout")) {
      text.style.minHeight = `${text.getBoundingClientRect().height}px`;
    }
  }

  releaseRoom() {
    for (const text of this.element.querySelectorAll(".dsplab-head, .dsplab-readout")) {
      text.style.minHeight = "";
    }
  }
}

function start() {
  Bokeh.set_log_level("warn");
  tuneBokeh();
  const elements = [...document.querySelectorAll(".dsplab-figure:not(.dsplab-diagram)")];
  const figures = new Map(elements.map((element) => [element, new Figure(element)]));
  const nearby = new IntersectionObserver(
    (entries) => entries.forEach(({ target, isIntersecting }) => isIntersecting && figures.get(target).draw()),
    { rootMargin: "300px" },
  );
  // Figures near the screen come first. The rest follow one at a time, so that the page prints.
  async function drawAll() {
    nearby.disconnect();
    elements.forEach((element) => nearby.observe(element));
    for (const [element, figure] of figures) {
      await new Promise((resume) => setTimeout(resume, 100));
      if (element.checkVisibility?.() ?? element.offsetWidth) await figure.draw();
    }
  }
  drawAll();
  const reading = new IntersectionObserver(
    (entries) => entries.forEach((entry) => entry.target.classList.toggle("dsplab-reading", entry.isIntersecting)),
    { rootMargin: "0px 0px -65% 0px" },
  );
  elements.forEach((element) => reading.observe(element));
  new MutationObserver(drawAll).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  document.addEventListener("play", pauseOthers, true);
  addEventListener("resize", () => figures.forEach((figure) => figure.releaseRoom()));
}

start();
