"""A Dash app whose callback does nothing: the most that this machine can serve."""

from dash import Dash, Input, Output, dcc, html

app = Dash(__name__, assets_folder="none", health_endpoint="healthz")
app.layout = html.Div([dcc.Store(id="request-0"), dcc.Store(id="reply-0")])
app.callback(Output("reply-0", "data"), Input("request-0", "data"))(lambda _: "{}")
server = app.server
