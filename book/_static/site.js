// Save a notebook when its link is clicked. Some servers would have the browser show its JSON.
document.addEventListener("DOMContentLoaded", () => {
  for (const link of document.querySelectorAll("a.btn-download-notebook")) {
    link.download = "";
    link.removeAttribute("target");
  }
});

// A browser may break the line after an inline formula. Keep its punctuation with it.
document.addEventListener("DOMContentLoaded", () => {
  for (const formula of document.querySelectorAll(".bd-article span.math")) {
    const text = formula.nextSibling;
    const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[.,;:!?)]+/);
    if (!marks) continue;
    text.deleteData(0, marks[0].length);
    const group = document.createElement("span");
    group.className = "punctuated";
    formula.replaceWith(group);
    group.append(formula, marks[0]);
  }
});

// A box that scrolls must take the focus, or a keyboard cannot reach the rest of it.
document.addEventListener("DOMContentLoaded", async () => {
  await window.MathJax?.startup?.promise;
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const scrolls = getComputedStyle(target).overflowX !== "visible";
      if (scrolls && target.scrollWidth > target.clientWidth) target.tabIndex = 0;
      else target.removeAttribute("tabindex");
    }
  });
  const boxes = [
    "span.math",
    "div.math mjx-container",
    ".dsplab-diagram .dsplab-plot",
    ".pst-scrollable-table-container",
  ];
  for (const box of document.querySelectorAll(`.bd-article :is(${boxes})`)) observer.observe(box);
});

// The theme's arrow that unfolds a part of the contents has no name.
document.addEventListener("DOMContentLoaded", () => {
  for (const arrow of document.querySelectorAll(".has-children > details > summary")) {
    const part = arrow.closest("li").querySelector("a, .caption-text").textContent;
    arrow.setAttribute("aria-label", `Pages of ${part}`);
  }
});
