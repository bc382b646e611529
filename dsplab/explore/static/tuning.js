// Spares BokehJS work that no figure of ours needs. This reaches into Bokeh's modules, so
// each step does nothing if another version has moved its target.

function tuneBokeh() {
  const prototypeOf = (module, name) => {
    try {
      return Bokeh.require(module)[name].prototype;
    } catch {
      return {};
    }
  };
  // Each paint writes the same style sheets again, and the browser then restyles the plot.
  const sheet = prototypeOf("core/dom", "InlineStyleSheet");
  const write = sheet._update;
  if (write) {
    sheet._update = function (css) {
      if (css !== this.el.textContent) write.call(this, css);
    };
  }
  // Each mark has an empty element that follows it about, for tools that we do not use.
  prototypeOf("models/renderers/glyph_renderer", "GlyphRendererView").update_position = () => {};
  // Each colour and font is first looked up among Bokeh's CSS variables, and we set none.
  const visual = prototypeOf("core/visuals/visual", "VisualProperties");
  if (visual._get_css_value) visual._get_css_value = () => "";
  // Each text asks the browser for the plot's font size, which only sizes in em would need.
  Object.defineProperty(prototypeOf("models/plots/plot_canvas", "PlotView"), "base_font_size", { get: () => 13 });
}
