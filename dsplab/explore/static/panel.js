// One panel: a Bokeh plot, with its title, legend and axis labels as HTML around it.

class Panel {
  constructor(element, data, index) {
    Object.assign(this, { element, data, index, axes: data.axes[index] });
    this.canvas = element.querySelector(".dsplab-canvas");
    element.dsplabPanel = this;
  }

  // Makes the plot in the present colours of the page.
  async build(content) {
    this.view?.remove();
    this.plot?.document?.clear();
    const css = getComputedStyle(this.element);
    this.color = (name) => css.getPropertyValue(`--dsplab-${name}`).trim();
    this.font = css.fontFamily;
    this.slots = new Map();
    this.content = null;
    const { x, y, equal } = this.axes;
    const scale = (axis) => (axis.log ? new Bokeh.LogScale() : new Bokeh.LinearScale());
    this.plot = new Bokeh.Plot({
      x_range: new Bokeh.Range1d({ start: x.start, end: x.end }),
      y_range: new Bokeh.Range1d({ start: y.start, end: y.end }),
      x_scale: scale(x),
      y_scale: scale(y),
      sizing_mode: "stretch_both",
      toolbar_location: null,
      background_fill_color: null,
      border_fill_color: null,
      outline_line_color: null,
      min_border_left: 40,
      min_border_right: 14,
      min_border_top: 8,
      min_border_bottom: 24,
    });
    this.tickers = [this.addAxis(x, "below", 0), this.addAxis(y, "left", 1)];
    this.countTicks(this.canvas.clientWidth - 54, this.canvas.clientHeight - 32);
    this.addSlots();
    this.show(content);
    const { inner_width, inner_height } = this.plot.properties;
    this.plot.on_change([inner_width, inner_height], () => queueMicrotask(() => this.fit()));
    this.view = await Bokeh.Plotting.show(this.plot, this.canvas);
    await this.view.ready;
    if (equal) this.fit();
  }

  addAxis({ ticks, whole }, side, dimension) {
    const ticker = ticks
      ? new Bokeh.FixedTicker({ ticks: ticks.map(([at]) => at) })
      : new Bokeh.BasicTicker({ num_minor_ticks: 0, min_interval: whole ? 1 : 0 });
    const formatter = new Bokeh.BasicTickFormatter();
    const named = new Map(ticks);
    formatter.doFormat = (values) =>
      ticks ? values.map((at) => named.get(at)) : numberTexts(values, values[1] - values[0] || values[0] || 1);
    const axis = new Bokeh.LinearAxis({
      ticker,
      formatter,
      axis_line_color: this.color("muted"),
      major_tick_line_color: this.color("muted"),
      major_tick_in: 0,
      major_tick_out: 4,
      minor_tick_line_color: null,
      major_label_policy: new Bokeh.NoOverlap(),
      major_label_text_color: this.color("soft"),
      major_label_text_font: this.font,
      major_label_text_font_size: "12px",
    });
    this.plot.add_layout(axis, side);
    this.plot.add_layout(new Bokeh.Grid({ dimension, ticker, grid_line_color: this.color("grid") }));
    return ticker;
  }

  countTicks(width, height) {
    const spacings = this.axes.equal ? [56, 56] : [65, 42];
    [width, height].forEach((length, index) => {
      if (this.tickers[index] instanceof Bokeh.BasicTicker) {
        this.tickers[index].desired_num_ticks = Math.max(4, Math.round(length / spacings[index]));
      }
    });
  }

  // Follows a change of size. For equal aspect, widens one range until the scales agree.
  fit() {
    const { inner_width: width, inner_height: height, x_range, y_range } = this.plot;
    if (!(width > 0 && height > 0)) return;
    this.countTicks(width, height);
    const { x, y, equal } = this.axes;
    if (!equal) return;
    const unit = Math.max(Math.abs(x.end - x.start) / width, Math.abs(y.end - y.start) / height);
    for (const [range, { start, end }, pixels] of [[x_range, x, width], [y_range, y, height]]) {
      const half = (Math.sign(end - start) * unit * pixels) / 2;
      range.setv({ start: (start + end) / 2 - half, end: (start + end) / 2 + half });
    }
  }

  show(content) {
    if (content === this.content) return;
    this.content = content;
    for (const part of ["title", "xlabel", "ylabel"]) {
      setText(this.element.querySelector(`.dsplab-${part}`), content[part]);
    }
    const marks = content.marks.map((index) => this.data.marks[index]);
    this.showLegend([...content.legend.map((index) => this.data.marks[index]), ...marks.filter((m) => m.shape)]);
    const shown = new Set(marks.map((mark, position) => this.draw(mark, position)));
    for (const slot of this.slots.values()) {
      for (const renderer of slot.renderers) renderer.visible = shown.has(slot);
    }
  }

  showLegend(marks) {
    const description = JSON.stringify(marks.map(({ label, style }) => [label, style]));
    if (description === this.legend) return;
    this.legend = description;
    const entry = (mark) =>
      mark.shape ? colorBar(mark.label, this.data.palettes[mark.style.colormap], this.axes.color) : legendEntry(mark);
    this.element.querySelector(".dsplab-legend").replaceChildren(...marks.map(entry));
  }

  // Makes the renderers of every setting now. Adding one later would lay the whole plot out again.
  addSlots() {
    for (const content of new Set(this.data.frames.map(({ panels }) => panels[this.index]))) {
      this.data.panels[content].marks.forEach((index, position) => {
        const mark = this.data.marks[index];
        if (!this.slots.has(slotKey(mark, position))) this.draw(mark, position);
      });
    }
    const slots = [...this.slots.values()].sort((one, other) => one.position - other.position);
    this.plot.renderers = slots.flatMap(({ renderers }) => renderers);
  }

  // Puts a mark's data into the slot for its place and its style, and returns that slot.
  draw(mark, position) {
    const { data, axes, font } = this;
    const { style } = mark;
    let slot = this.slots.get(slotKey(mark, position));
    if (slot?.mark === mark) return slot;
    const x = coordinates(data, mark.x, axes.x, data.steps.x);
    const y = mark.y.map((index) => coordinates(data, index, axes.y, data.steps.y));
    const columns = KINDS[style.kind].columns(x, y, { data, axes, mark });
    if (slot) {
      slot.source.data = columns;
    } else {
      const source = new Bokeh.ColumnDataSource({ data: columns });
      const glyphs = KINDS[style.kind].glyphs(style, this.color(style.color), { data, font });
      const renderers = glyphs.map((glyph) => new Bokeh.GlyphRenderer({ data_source: source, glyph }));
      slot = { source, renderers, position };
      this.slots.set(slotKey(mark, position), slot);
    }
    slot.mark = mark;
    return slot;
  }
}

function slotKey({ style }, position) {
  return JSON.stringify([position, { ...style, text: undefined }]);
}
