/** plotly.js with only the traces that the kit draws. It is loaded when the first figure is shown. */
import Plotly from 'plotly.js/lib/core';
import bar from 'plotly.js/lib/bar';
import heatmap from 'plotly.js/lib/heatmap';
import scatter3d from 'plotly.js/lib/scatter3d';

Plotly.register([bar, heatmap, scatter3d]);

export default Plotly;
