#!/bin/sh
# Starts SeaweedFS with one S3 user. Without a user it would let everyone in.
set -eu
umask 077
cat > /tmp/users.json <<JSON
{"identities": [{"name": "headrace", "actions": ["Admin", "Read", "Write", "List"],
  "credentials": [{"accessKey": "headrace", "secretKey": "$S3_SECRET_KEY"}]}]}
JSON
exec weed server -dir=/data -ip.bind=0.0.0.0 -master.volumeSizeLimitMB=1024 -volume.max=0 -s3 -s3.config=/tmp/users.json
